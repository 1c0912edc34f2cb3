package text

import (
	"bufio"
	"errors"
	"io"

	"golang.org/x/text/transform"
)

// An Original walks the bytes of a file by the offsets that they have once they are decoded.
type Original struct {
	in      *bufio.Reader
	decoder transform.Transformer // or nil
	offset  int64
	scratch []byte
}

// stepSize is the most that is read or decoded at a time.
const stepSize = 64 << 10

// NewOriginal starts at the first byte of a file in the given encoding.
func NewOriginal(r io.Reader, e Encoding) *Original {
	o := &Original{in: bufio.NewReaderSize(r, stepSize), decoder: e.decoder}
	if o.decoder != nil {
		o.scratch = make([]byte, stepSize)
	}
	return o
}

// CopyTo copies the bytes up to an offset, which is where a character starts.
func (o *Original) CopyTo(dst io.Writer, offset int64) error {
	const longestChar = 8 // a pair of surrogates in UTF-32
	for o.offset < offset {
		raw, err := o.in.Peek(max(o.in.Buffered(), longestChar))
		atEnd := errors.Is(err, io.EOF)
		if err != nil && !atEnd {
			return err
		}
		wanted := int(min(offset-o.offset, stepSize))
		read := min(wanted, len(raw))
		decoded := read
		if o.decoder != nil {
			// It stops when the scratch space is full. Any other error shows as a lack of progress.
			decoded, read, _ = o.decoder.Transform(o.scratch[:wanted], raw, atEnd)
		}
		if read == 0 {
			return io.ErrUnexpectedEOF
		}
		if _, err := dst.Write(raw[:read]); err != nil {
			return err
		}
		_, _ = o.in.Discard(read) // they are in the buffer
		o.offset += int64(decoded)
	}
	return nil
}

// CopyRest copies all that is left.
func (o *Original) CopyRest(dst io.Writer) error {
	_, err := o.in.WriteTo(dst)
	return err
}
