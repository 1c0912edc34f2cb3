package text

import (
	"bufio"
	"io"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/packing"
)

// Content is what a file holds, once any compression is undone.
type Content struct {
	*bufio.Reader
	Compression string         // "gzip" or "zstd", or empty for none
	Packing     packing.Method // the same
}

// Decompress returns the content of r, or r itself if it is Content already.
func Decompress(r io.Reader) (*Content, error) {
	if content, ok := r.(*Content); ok {
		return content, nil
	}
	in, method, err := packing.Unpack(r)
	if err != nil {
		return nil, err
	}
	return &Content{in, method.String(), method}, nil
}
