package text

import "bytes"

// A Piece is a stretch of a text that has been cut from a window, to be parsed by itself.
type Piece struct {
	Text  []byte
	Place Place // of its start
	Final bool  // nothing follows it
}

// A Place is a position in a text.
type Place struct {
	Offset int64 // in bytes, once the text is decoded
	Lines  int   // that end before it
}

// Window returns a window on the piece, whose last record may go on beyond it.
func (p *Piece) Window() *Window {
	return &Window{Text: p.Text, Final: p.Final, buf: p.Text, ready: len(p.Text), start: p.Place.Offset, lines: p.Place.Lines, isPiece: true}
}

// Cut moves about so many bytes from the front of the text into p, or one line if that is longer.
// Given whole lines, length says how many bytes of them to take. Cut reports whether more may follow.
func (w *Window) Cut(p *Piece, size int, length func(lines []byte) int) (more bool) {
	if len(w.Text) < size {
		w.shrink()
		w.Grow(size)
	}
	n := len(w.Text)
	if w.CanGrow() || n > size {
		end := bytes.LastIndexByte(w.Text[:min(n, size)], '\n') + 1
		if end == 0 {
			end = bytes.IndexByte(w.Text, '\n') + 1
		}
		if end > 0 {
			n = length(w.Text[:end])
		}
	}
	p.Place = w.Place()
	p.Text = append(p.Text[:0], w.Text[:n]...)
	w.Text = w.Text[n:]
	p.Final = w.Final && len(w.Text) == 0
	return w.CanGrow() || len(w.Text) > 0
}

// shrink gives up a buffer that has grown for a sample, once little of that is left.
func (w *Window) shrink() {
	const usual = 2 * readSize
	if cap(w.buf) <= 4*usual || !w.CanGrow() || w.hasLongLines {
		return
	}
	w.dropParsed()
	w.hasLongLines = w.hasShrunk // then it was not the sample that made it grow
	w.hasShrunk = true
	w.buf = append(make([]byte, 0, max(usual, len(w.buf))), w.buf...)
	w.Text = w.buf[:w.ready]
}
