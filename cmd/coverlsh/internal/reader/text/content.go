package text

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

// Content is what a file holds, once any gzip is undone.
type Content struct {
	*bufio.Reader
	Gzipped bool
}

// Decompress returns the content of r, or r itself if it is Content already.
func Decompress(r io.Reader) (*Content, error) {
	if content, ok := r.(*Content); ok {
		return content, nil
	}
	const bufferSize = 64 << 10
	in := bufio.NewReaderSize(r, bufferSize)
	magic, err := in.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if string(magic) != "\x1f\x8b" {
		return &Content{in, false}, nil
	}
	z, err := gzip.NewReader(in)
	if err != nil {
		return nil, explainGzip(err)
	}
	return &Content{bufio.NewReaderSize(gzipReader{z}, bufferSize), true}, nil
}

type gzipReader struct{ z *gzip.Reader }

func (r gzipReader) Read(p []byte) (int, error) {
	n, err := r.z.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = explainGzip(err)
	}
	return n, err
}

func explainGzip(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the gzip data is cut short")
	}
	return fmt.Errorf("cannot unzip: %w", err)
}
