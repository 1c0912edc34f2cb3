package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/memory"
)

const (
	// MaxLine is the limit on a line, and on a stretch of JSON with neither a line break nor a comma.
	MaxLine = 16 << 20
	// MaxProse is that limit where the fields are texts, which may be as long as books.
	MaxProse = 256 << 20
)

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
	// Prose is for a file of texts. Its limit is MaxProse, and it may have NULs and stray "\r".
	Prose bool
	// Err is why the rest of the text cannot be read.
	Err error

	r       io.Reader // nil in a sample or a piece
	isPiece bool
	size    int64  // of the input, or 0
	buf     []byte // Text ends at buf[ready], where the start of a line may wait
	ready   int
	start   int64 // the offset of buf
	lines   int   // that end before buf[counted]
	counted int
	hasLF   bool // some line has ended in "\n"; under Prose, the first
	hasEnd  bool // under Prose, the end of the first line is known

	hasShrunk, hasLongLines bool
}

// NewWindow returns an empty window on r, which starts at the given offset of a text. The size
// of r is a hint, and may be 0.
func NewWindow(r io.Reader, offset, size int64) *Window {
	return &Window{r: r, start: offset, size: size}
}

// Sample returns a window on what w holds now, which reads no further. It is
// valid until w does.
func (w *Window) Sample() *Window {
	sample := (&Piece{w.Text, w.Place(), w.Final}).Window()
	sample.isPiece = false
	return sample
}

// Place returns where Text starts.
func (w *Window) Place() Place {
	parsed := w.ready - len(w.Text)
	w.lines += bytes.Count(w.buf[w.counted:parsed], []byte("\n"))
	w.counted = parsed
	return Place{w.Offset(len(w.Text)), w.lines}
}

// Offset returns the offset from which so many bytes of Text are left.
func (w *Window) Offset(left int) int64 { return w.start + int64(w.ready-left) }

// IsCut reports whether a record that runs off the end of Text will be parsed again with more.
func (w *Window) IsCut() bool { return !w.Final && (w.r != nil || w.isPiece) }

// SkipBlankLines drops those at the start of the text, however many they are.
func (w *Window) SkipBlankLines() {
	for len(w.Text) > 0 || w.Grow(readSize) {
		blank := BlankLines(w.Text)
		w.Text = w.Text[blank:]
		if len(w.Text) > 0 {
			return
		}
	}
}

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
	w.start = w.Place().Offset
	w.buf = w.buf[:copy(w.buf, w.buf[w.counted:])]
	w.ready = len(w.Text)
	w.counted = 0
	w.Text = w.buf[:w.ready]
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
	w.noteLineEnds(max(start-1, 0))
	if got == 0 {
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
	first := bytes.IndexAny(fresh, breaks)
	lineEnd := start + first
	if first < 0 {
		lineEnd = len(w.buf)
	}
	switch {
	case !w.Prose && bytes.IndexByte(fresh, 0) >= 0:
		w.fail(start+bytes.IndexByte(fresh, 0), errors.New("a NUL byte: this is not text, Parquet, an array or a FAISS index"))
	case lineEnd-w.ready > w.limit():
		w.fail(start, fmt.Errorf("the line is over the limit of %d MiB", w.limit()>>20))
	case first >= 0:
		w.ready = start + bytes.LastIndexAny(fresh, breaks) + 1
	}
}

func (w *Window) limit() int {
	if w.Prose {
		return MaxProse
	}
	return MaxLine
}

// noteLineEnds sets hasLF by the bytes from a place on.
func (w *Window) noteLineEnds(from int) {
	if !w.Prose {
		w.hasLF = w.hasLF || bytes.IndexByte(w.buf[from:max(len(w.buf)-1, 0)], '\n') >= 0
		return
	}
	if w.hasEnd {
		return
	}
	// The first line decides, since a later "\n" or "\r" may be inside quotes.
	if i := bytes.IndexAny(w.buf[from:], "\r\n"); i >= 0 {
		after := bytes.TrimLeft(w.buf[from+i:], "\r")
		w.hasEnd = len(after) > 0
		w.hasLF = !w.hasEnd && !w.Final || w.hasEnd && after[0] == '\n'
	}
}

// enlarge moves a full buffer to a larger one, on the way to a text of n bytes.
func (w *Window) enlarge(n int) error {
	size := max(2*len(w.buf), 4096)
	if known := min(w.size+1, int64(n)+readSize); w.size > 0 && known > int64(len(w.buf)) {
		size = max(int(known), min(size, n))
		if len(w.buf) == 0 {
			size = min(size, readSize) // the first line may turn out to be too long
		}
	} else if room.NeedAddresses(int64(size)) != nil {
		// The text may end long before it has doubled.
		size -= size / 3
	}
	// One line needs no more room than shows that it is over the limit.
	if most := w.ready + w.limit() + readSize; n <= most {
		size = min(size, most)
	}
	err := room.NeedAddresses(int64(size))
	switch line := len(w.buf) - w.ready; {
	case err != nil:
	case w.Prose:
		err = NeedText(line)
	case line >= readSize:
		err = room.Need(2 * int64(size)) // so as to fail here, and not in a read, which cannot be explained
	}
	if err != nil {
		return w.explain(err)
	}
	w.buf = append(memory.Reserve(size), w.buf...)
	return nil
}

// explain is given the error of a buffer that cannot grow. If the line at hand is over the limit,
// no memory would help, and that is the error.
func (w *Window) explain(noMemory error) error {
	length := len(w.buf) - w.ready
	if length < readSize {
		return noMemory
	}
	breaks := "\r\n"
	if w.CutAtCommas {
		breaks += ","
	}
	for rest := w.buf[w.ready:][:readSize]; length <= w.limit(); {
		n, err := w.r.Read(rest)
		if err != nil || bytes.ContainsAny(rest[:n], breaks) {
			return noMemory
		}
		length += n
	}
	w.fail(w.ready, fmt.Errorf("the line is over the limit of %d MiB", w.limit()>>20))
	return w.Err
}

// NeedText returns an error unless there is memory for the copies of a long text, and for its shingles.
func NeedText(size int) error {
	const long, perByte = 1 << 20, 24 // it may be twice as long before the next check
	if size < long {
		return nil
	}
	return room.Need(perByte * int64(size))
}

func (w *Window) fail(at int, err error) {
	w.Err = &LineError{Line: 1 + w.lines + bytes.Count(w.buf[w.counted:at], []byte("\n")), Err: err}
}

// evenLineEnds turns each "\r" that ends a line by itself into "\n".
func (w *Window) evenLineEnds(from int) {
	if w.Prose && w.hasLF {
		return
	}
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
	if i+1 == len(w.buf) {
		return w.Final && !w.hasLF
	}
	if w.buf[i+1] == '\n' {
		return false
	}
	return !w.hasLF || !w.Prose && strings.IndexByte("\r\t ,;|", w.buf[i+1]) < 0
}
