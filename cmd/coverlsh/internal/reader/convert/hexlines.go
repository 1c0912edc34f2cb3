package convert

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/codeconv"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// HexLines is a short cut for the commonest large file: nothing but lines of
// hex of one length. It converts them as they stream by, with nothing to split or
// tally. The result is the same as that of the general reader, which
// takes over if anything else turns up.
type HexLines struct {
	Codes []uint64

	digits   int    // in each line
	lineEnd  string // of each
	lines    int
	lettery  int // lines that can only be hex
	zeroLed  bool
	endsOpen bool // the last line has no end
}

// Read consumes lines while they fit, and reports whether it settled the file.
// A width other than 0 is the user's.
func (h *HexLines) Read(in *bufio.Reader, sizeHint int64, bits int) (done bool, err error) {
	for {
		text, err := in.Peek(in.Size())
		atEnd := errors.Is(err, io.EOF)
		if err != nil && !atEnd {
			return false, err
		}
		if h.digits == 0 {
			h.digits = bytes.IndexAny(text, "\r\n")
			if h.digits < value.TellingHexDigits || 4*h.digits > codeconv.MaxBits || bits != 0 && bits != 4*h.digits || !value.IsHex(text[:h.digits]) {
				return false, nil
			}
			h.lineEnd = "\n"
			if text[h.digits] == '\r' {
				h.lineEnd = "\r\n"
			}
			if words := (sizeHint + 1) / int64(h.digits+1) * int64(h.words()); 8*words < room.Spare(0)/2 { // else it may be no such file
				h.Codes = memory.Make[uint64](int(words))[:0]
			}
		}
		if more := (len(text) + 1) / (h.digits + 1) * h.words(); len(h.Codes)+more > cap(h.Codes) {
			more = max(more, len(h.Codes)/2)
			if err := room.Need(8 * int64(len(h.Codes)+more)); err != nil {
				return false, err
			}
			h.Codes = append(memory.Make[uint64](len(h.Codes) + more)[:0], h.Codes...)
		}
		rest := h.convert(text)
		if atEnd && len(rest) == h.digits { // the last line has no end
			if last := append(slices.Clone(rest), h.lineEnd...); len(h.convert(last)) == 0 {
				rest = nil
				h.endsOpen = true
			}
		}
		isHex := 2*h.lettery > h.lines
		done = atEnd && len(bytes.Trim(rest, "\r\n")) == 0 && isHex
		if _, err := in.Discard(len(text) - len(rest)); err != nil || atEnd || !isHex || len(rest) == len(text) {
			return done, err
		}
	}
}

func (h *HexLines) words() int { return codeconv.Words(4 * h.digits) }

// convert takes the lines that text starts with, and returns the rest.
func (h *HexLines) convert(text []byte) []byte {
	words := h.words()
	end := h.digits + len(h.lineEnd) - 1
	for len(text) > end {
		line := text[:h.digits]
		n := len(h.Codes)
		if text[end] != '\n' || text[h.digits] != h.lineEnd[0] || !codeconv.SetHex(h.Codes[n:n+words], line) {
			break
		}
		h.Codes, text = h.Codes[:n+words], text[end+1:]
		h.lines++
		h.zeroLed = h.zeroLed || line[0] == '0'
		if value.HasLetter(line[2:]) { // the first two may be "0b"
			h.lettery++
		}
	}
	return text
}

// Reading returns that of a settled file.
func (h *HexLines) Reading() *guess.Reading { return guess.HexLines(h.digits, h.zeroLed) }

// Size returns the bytes in each line, and in all that were consumed.
func (h *HexLines) Size() (line int, all int64) {
	line = h.digits + len(h.lineEnd)
	all = int64(line) * int64(h.lines)
	if h.endsOpen {
		all -= int64(len(h.lineEnd))
	}
	return line, all
}

// Replay spells the lines that were consumed again, in as many bytes, for the general reader.
func (h *HexLines) Replay() io.Reader {
	_, size := h.Size()
	return io.LimitReader(&replay{codes: h.Codes, digits: h.digits, lineEnd: h.lineEnd}, size)
}

type replay struct {
	codes        []uint64
	digits       int
	lineEnd      string
	raw, spelled []byte
	pending      bytes.Buffer
}

func (r *replay) Read(p []byte) (int, error) {
	words := codeconv.Words(4 * r.digits)
	for ; len(r.codes) > 0 && r.pending.Len() < len(p); r.codes = r.codes[words:] {
		r.raw = codeconv.AppendBytes(r.raw[:0], r.codes, (r.digits+1)/2)
		r.spelled = append(hex.AppendEncode(r.spelled[:0], r.raw), r.lineEnd...)
		r.pending.Write(r.spelled[r.digits%2:])
	}
	return r.pending.Read(p)
}
