package packing

import (
	"bufio"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
)

const gzipMagic = "\x1f\x8b"

// A gzipReader reads the members of a file in turn. Zeros may follow one, as tapes and dd pad them.
type gzipReader struct {
	in     *bufio.Reader
	member *gzip.Reader
}

func newGzipReader(in *bufio.Reader) (io.Reader, error) {
	r := &gzipReader{in: in, member: new(gzip.Reader)}
	return r, r.startMember()
}

// startMember returns io.EOF if only zeros are left.
func (r *gzipReader) startMember() error {
	for {
		c, err := r.in.ReadByte()
		if err != nil {
			return err
		}
		if c != 0 {
			break
		}
	}
	_ = r.in.UnreadByte() // one has just been read
	err := r.member.Reset(r.in)
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	r.member.Multistream(false)
	return err
}

func (r *gzipReader) Read(p []byte) (int, error) {
	for {
		n, err := r.member.Read(p)
		if errors.Is(err, io.EOF) {
			err = r.startMember()
		}
		if n > 0 || err != nil || len(p) == 0 {
			return n, err
		}
	}
}
