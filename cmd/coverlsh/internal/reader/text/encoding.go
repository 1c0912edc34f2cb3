package text

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

// BOM is the byte-order mark in UTF-8.
const BOM = "\xef\xbb\xbf"

// Decode returns in, which starts with head, as UTF-8 or some 8-bit encoding.
// The name of the encoding is empty unless it is UTF-16 or UTF-32.
func Decode(in *bufio.Reader, head []byte) (text *bufio.Reader, encoding string) {
	for _, e := range []struct {
		name, mark string
		order      binary.ByteOrder
	}{
		{"UTF-32LE", "\xff\xfe\x00\x00", binary.LittleEndian},
		{"UTF-32BE", "\x00\x00\xfe\xff", binary.BigEndian},
		{"UTF-16LE", "\xff\xfe", binary.LittleEndian},
		{"UTF-16BE", "\xfe\xff", binary.BigEndian},
	} {
		w := &wideReader{in: in, order: e.order, size: len(e.mark)}
		if bytes.HasPrefix(head, []byte(e.mark)) || w.isMostlyASCII(head) {
			return bufio.NewReaderSize(w, in.Size()), e.name
		}
	}
	return in, ""
}

// A wideReader turns UTF-16 or UTF-32 into UTF-8.
type wideReader struct {
	in      *bufio.Reader
	order   binary.ByteOrder
	size    int          // bytes in a unit
	high    rune         // the first half of a surrogate pair, or 0
	pending bytes.Buffer // decoded but not yet read
}

func (w *wideReader) unit(b []byte) rune {
	if w.size == 2 {
		return rune(w.order.Uint16(b))
	}
	return rune(w.order.Uint32(b))
}

// isMostlyASCII recognizes wide text that has no byte-order mark.
func (w *wideReader) isMostlyASCII(head []byte) bool {
	ascii := 0
	for i := 0; i+w.size <= len(head); i += w.size {
		if r := w.unit(head[i:]); '\t' <= r && r <= '~' {
			ascii++
		}
	}
	return 2*ascii*w.size > len(head)
}

func (w *wideReader) Read(p []byte) (int, error) {
	for w.pending.Len() == 0 {
		units, err := w.in.Peek(max(w.in.Buffered(), w.size))
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return 0, err
		case len(units) == 0 && w.high == 0:
			return 0, io.EOF
		case len(units) < w.size:
			return 0, fmt.Errorf("the UTF-%d text ends in the middle of a character", 8*w.size)
		}
		n := len(units) - len(units)%w.size
		for i := 0; i < n; i += w.size {
			w.add(w.unit(units[i:]))
		}
		if _, err := w.in.Discard(n); err != nil {
			return 0, err
		}
	}
	return w.pending.Read(p)
}

func (w *wideReader) add(r rune) {
	if w.high != 0 {
		if pair := utf16.DecodeRune(w.high, r); pair != utf8.RuneError {
			r = pair
		} else {
			w.write(w.high)
		}
		w.high = 0
	}
	if isHighHalf(r) {
		w.high = r
		return
	}
	w.write(r)
}

func (w *wideReader) write(r rune) { w.pending.Write(AppendRune(w.pending.AvailableBuffer(), r)) }

// windows1252 is where that code page differs from Latin-1: bytes 0x80 to 0x9f.
var windows1252 = []rune("€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ")

// ToUTF8 reads the bytes of s that are not UTF-8 as Windows-1252. If they are all halves of
// surrogate pairs, each of those becomes U+FFFD instead.
func ToUTF8(s []byte) (text []byte, legacy bool) {
	if utf8.Valid(s) {
		return s, false
	}
	if isUnicode(s) {
		return replaceHalves(s, utf8.AppendRune), false
	}
	for len(s) > 0 {
		r, size := utf8.DecodeRune(s)
		if size == 1 {
			if r = rune(s[0]); 0x80 <= r && r <= 0x9f {
				r = windows1252[r-0x80]
			}
		}
		text, s = utf8.AppendRune(text, r), s[size:]
	}
	return text, true
}
