package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

// MaxLine is the limit on a line, and on a stretch of JSON with neither a line
// break nor a comma.
const MaxLine = 16 << 20

// readSize is small enough for each read to be checked and parsed in cache.
const readSize = 256 << 10

// A Window is the part of a text that is in memory. A parser takes records from
// the front of Text, and calls More when the next one runs off its end.
type Window struct {
	// Text is what has not been parsed yet. Its lines end in "\n" or "\r\n".
	// Unless Final is set, it ends at a line end, or at a comma under CutAtCommas.
	Text []byte
	// Final says that nothing follows Text.
	Final bool
	// CutAtCommas is for JSON, which may be all on one line.
	CutAtCommas bool
	// Err is why the rest of the text cannot be read.
	Err error

	r     io.Reader // nil in a sample
	size  int64     // of the input, or 0
	buf   []byte    // Text ends at buf[ready], where the start of a line may wait
	ready int
	lines int  // that have left buf
	hasLF bool // some line has ended in "\n"
}

// NewWindow returns an empty window on r. The size of r is a hint, and may be 0.
func NewWindow(r io.Reader, size int64) *Window { return &Window{r: r, size: size} }

// Sample returns a window on what w holds now, which reads no further. It is
// valid until w does.
func (w *Window) Sample() *Window { return &Window{Text: w.Text, Final: w.Final} }

// CanGrow reports whether there may be more to read.
func (w *Window) CanGrow() bool { return w.r != nil && !w.Final && w.Err == nil }

// More extends Text, and reports whether it did or has set Final. It may move
// Text, and overwrite what was before it. Unless Text is long, it waits for no
// more than one further line.
func (w *Window) More() bool {
	if len(w.Text) < readSize/4 {
		return w.Grow(0)
	}
	return w.Grow(2 * len(w.Text)) // so that parsing a long record again and again is linear
}

// Grow is like More, and reads until Text has at least n bytes.
func (w *Window) Grow(n int) bool {
	if !w.CanGrow() {
		return false
	}
	w.dropParsed()
	tidy := w.ready
	n = max(n, tidy+1)
	for w.CanGrow() && w.ready < n {
		w.read(n)
	}
	if w.Err != nil {
		return false
	}
	if w.Final {
		w.ready = len(bytes.TrimRight(w.buf, "\x1a")) // DOS's end-of-file mark
	}
	w.evenLineEnds(min(tidy, w.ready))
	w.Text = w.buf[:w.ready]
	return true
}

func (w *Window) dropParsed() {
	parsed := w.ready - len(w.Text)
	w.lines += bytes.Count(w.buf[:parsed], []byte("\n"))
	w.buf, w.ready = w.buf[:copy(w.buf, w.buf[parsed:])], len(w.Text)
}

// read reads once, towards a text of n bytes, and stops if it is binary, a
// line is over the limit, or the text does not fit in memory.
func (w *Window) read(n int) {
	if len(w.buf) == cap(w.buf) {
		w.Err = w.enlarge(n)
		if w.Err != nil {
			return
		}
	}
	start := len(w.buf)
	got, err := w.r.Read(w.buf[start:min(start+readSize, cap(w.buf))])
	w.buf = w.buf[:start+got]
	if w.Final = errors.Is(err, io.EOF); err != nil && !w.Final {
		w.Err = err
		return
	}
	if w.hasLF = w.hasLF || bytes.IndexByte(w.buf[max(start-1, 0):max(len(w.buf)-1, 0)], '\n') >= 0; got == 0 {
		return
	}
	breaks := "\n"
	if known := w.buf[start : len(w.buf)-1]; bytes.IndexByte(known, '\r') >= 0 && w.endsLine(start+bytes.LastIndexByte(known, '\r')) {
		breaks += "\r"
	}
	if w.CutAtCommas {
		breaks += ","
	}
	fresh := bytes.TrimSuffix(w.buf[start:], []byte("\r")) // which counts once the next byte is known
	switch nul, first := bytes.IndexByte(fresh, 0), bytes.IndexAny(fresh, breaks); {
	case nul >= 0:
		w.fail(start+nul, errors.New("a NUL byte: this is not text, .npy or a FAISS index"))
	case start+max(first, 0)-w.ready > MaxLine:
		w.fail(start, fmt.Errorf("the line is over the limit of %d MiB", MaxLine>>20))
	case first >= 0:
		w.ready = start + bytes.LastIndexAny(fresh, breaks) + 1
	}
}

// enlarge moves a full buffer to a larger one, on the way to a text of n bytes.
func (w *Window) enlarge(n int) error {
	size := max(2*len(w.buf), 4096)
	if known := min(w.size+1, int64(n)+readSize); known > int64(len(w.buf)) {
		size = max(int(known), min(size, n))
	} else if room.NeedAddresses(int64(size)) != nil {
		// The text may end long before it has doubled.
		size -= size / 3
	}
	if err := room.NeedAddresses(int64(size)); err != nil {
		return err
	}
	w.buf = append(make([]byte, 0, size), w.buf...)
	return nil
}

func (w *Window) fail(at int, err error) {
	w.Err = &LineError{Line: 1 + w.lines + bytes.Count(w.buf[:at], []byte("\n")), Err: err}
}

// evenLineEnds turns each "\r" that ends a line by itself into "\n".
func (w *Window) evenLineEnds(from int) {
	for i := from; ; i++ {
		next := bytes.IndexByte(w.buf[i:w.ready], '\r')
		if next < 0 {
			return
		}
		if i += next; w.endsLine(i) {
			w.buf[i] = '\n'
		}
	}
}

// endsLine judges the "\r" at i. In a text that has other line ends too, one
// before a separator only ends a field, as when columns were pasted.
func (w *Window) endsLine(i int) bool {
	if i+1 == len(w.buf) || w.buf[i+1] == '\n' {
		return false
	}
	return !w.hasLF || strings.IndexByte("\r\t ,;|", w.buf[i+1]) < 0
}
