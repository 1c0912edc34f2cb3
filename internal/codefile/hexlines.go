package codefile

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"slices"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// hexLines is a short cut for the commonest large file: nothing but lines of
// hex of one length. It converts them as they stream by, in one walk and without
// keeping the text. The result is the same as that of the general reader, which
// takes over if anything else turns up.
type hexLines struct {
	digits  int // in each line
	codes   []uint64
	lines   int
	lettery int // lines that can only be hex
	zeroLed bool
}

// read consumes lines while they fit, and reports whether it settled the file.
func (h *hexLines) read(in *bufio.Reader, sizeHint int64) (done bool, err error) {
	for {
		text, err := in.Peek(in.Size())
		atEnd := errors.Is(err, io.EOF)
		if err != nil && !atEnd {
			return false, err
		}
		if h.digits == 0 {
			h.digits = bytes.IndexAny(text, "\r\n")
			if h.digits < tellingHexDigits || 4*h.digits > codeconv.MaxBits || classOf(text[:h.digits]) >= classOther {
				return false, nil
			}
			const maxReserve = 1 << 27 // words
			h.codes = make([]uint64, 0, min(sizeHint/int64(h.digits+1)*int64(h.words()), maxReserve))
		}
		rest := h.convert(text)
		if atEnd && len(rest) == h.digits { // the last line has no end
			if last := append(slices.Clone(rest), '\n'); len(h.convert(last)) == 0 {
				rest = nil
			}
		}
		done = atEnd && len(bytes.Trim(rest, "\r\n")) == 0 && 2*h.lettery > h.lines
		if _, err := in.Discard(len(text) - len(rest)); err != nil || atEnd || len(rest) == len(text) {
			return done, err
		}
	}
}

func (h *hexLines) words() int { return codeconv.Words(4 * h.digits) }

// convert takes the lines that text starts with, and returns the rest.
func (h *hexLines) convert(text []byte) []byte {
	words := h.words()
	for len(text) > h.digits {
		line, end := text[:h.digits], h.digits
		if text[end] == '\r' && end+1 < len(text) {
			end++
		}
		n := len(h.codes)
		if n+words > cap(h.codes) {
			h.codes = slices.Grow(h.codes, n+words)
		}
		if text[end] != '\n' || !codeconv.SetHex(h.codes[n:n+words], line) {
			break
		}
		h.codes, text = h.codes[:n+words], text[end+1:]
		h.lines++
		h.zeroLed = h.zeroLed || line[0] == '0'
		if classOf(line[2:]) >= classLetter { // the first two may be "0b"
			h.lettery++
		}
	}
	return text
}

// finish stores the codes of a settled file.
func (h *hexLines) finish(f *File) {
	var c tally
	if c.lengths.add(h.digits); h.zeroLed {
		c.zeroLed.add(h.digits)
	}
	s := speller{notation: Hex}
	s.judgeHex(&c)
	f.Format, f.Spelling, f.Width, f.Codes = "text, "+wholeLine.String(), s.String(), s.Width, h.codes
}

// replay spells the lines that were consumed again, for the general reader.
func (h *hexLines) replay() io.Reader {
	if h.lines == 0 {
		return bytes.NewReader(nil)
	}
	text := make([]byte, 0, h.lines*(h.digits+1))
	var raw, digits []byte
	for code := range slices.Chunk(h.codes, h.words()) {
		raw = codeconv.AppendBytes(raw[:0], code, (h.digits+1)/2)
		digits = hex.AppendEncode(digits[:0], raw)
		text = append(append(text, digits[h.digits%2:]...), '\n')
	}
	return bytes.NewReader(text)
}
