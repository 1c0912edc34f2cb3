// Package packing undoes and applies the compression of a whole file, by gzip or zstd.
// Reading tells the method by the content, and writing by the name.
package packing

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// A Method is a way to compress a file.
type Method uint8

// The methods.
const (
	None Method = iota
	Gzip
	Zstd
)

func (m Method) String() string { return [...]string{"", "gzip", "zstd"}[m] }

// ForName returns the method that a file's suffix stands for.
func ForName(name string) Method {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".gz":
		return Gzip
	case ".zst", ".zstd":
		return Zstd
	}
	return None
}

// TrimSuffix returns name without the suffix of its method.
func TrimSuffix(name string) string {
	if ForName(name) == None {
		return name
	}
	return strings.TrimSuffix(name, filepath.Ext(name))
}

// NewWriter returns a writer that compresses into w. Closing it ends the data, and leaves w open.
func (m Method) NewWriter(w io.Writer) io.WriteCloser {
	switch m {
	case Gzip:
		return gzip.NewWriter(w)
	case Zstd:
		z, _ := zstd.NewWriter(w, zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true)) // the options are valid
		return z
	}
	return plainWriter{w}
}

type plainWriter struct{ io.Writer }

func (plainWriter) Close() error { return nil }

const bufferSize = 64 << 10

// Unpack returns the content of r, which needs no closing, and how it was compressed.
func Unpack(r io.Reader) (*bufio.Reader, Method, error) {
	in := bufio.NewReaderSize(r, bufferSize)
	magic, err := in.Peek(len(zstdMagic))
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, None, err
	}

	u := &unpacker{packed: &countingReader{r: in}}
	switch {
	case bytes.HasPrefix(magic, []byte(gzipMagic)):
		u.method = Gzip
		u.r, err = newGzipReader(bufio.NewReader(u.packed))
	case isZstd(magic):
		u.method = Zstd
		u.r, err = newZstdReader(bufio.NewReader(u.packed))
	default:
		return in, None, nil
	}
	if err != nil {
		return nil, None, u.explain(err)
	}
	return bufio.NewReaderSize(u, bufferSize), u.method, nil
}

const (
	// MostRatio is the most bytes that one byte is believed to unpack to. Gzip cannot reach it.
	MostRatio = 2048
	// Allowance is how much any file may unpack to beyond that, so that small files of equal rows are read.
	Allowance = 64 << 20
)

// CheckRatio returns an error if no real data of the packed size unpacks to so much.
func CheckRatio(packed, unpacked int64) error {
	if (unpacked-Allowance)/MostRatio <= packed {
		return nil
	}
	return fmt.Errorf("%s of it would unpack to %s, which is over the limit of %d to 1", memory.Size(packed), memory.Size(unpacked), MostRatio)
}

// A countingReader counts what it has read, and remembers why it could not go on.
type countingReader struct {
	r     io.Reader
	count int64
	err   error
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.count += int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		c.err = err
	}
	return n, err
}

// An unpacker holds a decompressor to the ratio, and explains its errors. It repeats the first of them.
type unpacker struct {
	r        io.Reader
	method   Method
	packed   *countingReader
	unpacked int64
	err      error
}

func (u *unpacker) Read(p []byte) (int, error) {
	if u.err != nil {
		return 0, u.err
	}
	n, err := u.r.Read(p)
	u.unpacked += int64(n)
	switch tooMuch := CheckRatio(u.packed.count, u.unpacked); {
	case tooMuch != nil:
		u.err = fmt.Errorf("%w; if that is right, unpack it first", tooMuch)
	case errors.Is(err, io.EOF):
		u.err = io.EOF
	case err != nil:
		u.err = u.explain(err)
	}
	return n, u.err
}

func (u *unpacker) explain(err error) error {
	switch {
	case u.packed.err != nil:
		return u.packed.err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the %v data is cut short", u.method)
	case u.method == Gzip:
		return fmt.Errorf("cannot unzip: %w", err)
	}
	return fmt.Errorf("cannot unpack the zstd data: %w", err)
}
