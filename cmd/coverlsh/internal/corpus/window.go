package corpus

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

// maxRecord is the limit on a row, and on a file in a folder.
const maxRecord = 256 << 20

// windowSize is small enough for a read to be cut up and copied in cache.
const windowSize = 256 << 10

// A window is the part of a file that is in memory. Unlike a text.Window it leaves
// every byte as it is, and takes rows as long as books.
type window struct {
	rest  []byte // what has not been taken yet
	final bool   // nothing follows rest
	line  int    // on which rest starts
	eol   byte   // "\r" in a file that has no "\n"

	r   io.Reader
	buf []byte
	err error // why nothing can be read after rest
}

func newWindow(r io.Reader) (*window, error) {
	w := &window{r: r, buf: make([]byte, windowSize), line: 1, eol: '\n'}
	if w.fill(); w.err != nil {
		return nil, w.err
	}
	w.rest = bytes.TrimPrefix(w.rest, []byte(text.BOM))
	// The first line decides, since a later "\n" may be inside quotes.
	if i := bytes.IndexAny(w.rest, "\r\n"); i >= 0 && w.rest[i] == '\r' {
		if after := bytes.TrimLeft(w.rest[i:], "\r"); len(after) > 0 && after[0] != '\n' {
			w.eol = '\r'
		}
	}
	return w, nil
}

// take returns the next record and its first line, or io.EOF. It asks length how
// long the record at the start of some data is, which answers 0 if it needs more.
// At the end of the file it is never given empty data, and must not answer 0.
func (w *window) take(length func(data []byte, final bool) int) (record []byte, line int, err error) {
	for {
		if len(w.rest) > 0 {
			if n := length(w.rest, w.final); n > 0 {
				record, line, w.rest = w.rest[:n], w.line, w.rest[n:]
				w.line += bytes.Count(record, []byte{w.eol})
				return record, line, nil
			}
		}
		switch {
		case w.final:
			return nil, 0, io.EOF
		case w.err != nil:
			return nil, 0, w.err
		case len(w.rest) >= maxRecord:
			return nil, 0, &text.LineError{Line: w.line, Err: fmt.Errorf("the row is over the limit of %d MiB, or a quote in it is not closed", maxRecord>>20)}
		}
		if w.err = needText(2 * len(w.rest)); w.err == nil {
			w.fill()
		}
	}
}

// fill reads until the buffer is full, and at least doubles rest, so that measuring
// a long record again and again is linear.
func (w *window) fill() {
	if size := min(2*len(w.rest), maxRecord); size > len(w.buf) {
		w.buf = make([]byte, max(size, min(2*len(w.buf), maxRecord)))
	}
	n := copy(w.buf, w.rest)
	var err error
	for n < len(w.buf) && err == nil {
		var got int
		got, err = w.r.Read(w.buf[n:])
		n += got
	}
	if w.rest, w.final = w.buf[:n], errors.Is(err, io.EOF); w.final {
		w.rest = bytes.TrimSuffix(w.rest, []byte("\x1a")) // DOS's end-of-file mark
	} else {
		w.err = err
	}
}

// lineLength is a length for take.
func (w *window) lineLength(data []byte, final bool) int {
	if n := bytes.IndexByte(data, w.eol) + 1; n > 0 || !final {
		return n
	}
	return len(data)
}

// needText returns an error unless there is memory for the copies of a long text, and for its shingles.
func needText(size int) error {
	const long, perByte = 1 << 20, 12
	if size < long {
		return nil
	}
	return room.Need(perByte * int64(size))
}
