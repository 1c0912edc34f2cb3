package text

import (
	"encoding/binary"
	"fmt"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// A wide turns UTF-16 or UTF-32 into UTF-8. Unlike the decoders of x/text, it keeps half of a
// surrogate pair.
type wide struct {
	transform.NopResetter
	name  string
	mark  string // which is one unit
	order binary.ByteOrder
}

var wideEncodings = []wide{
	{name: "UTF-32LE", mark: "\xff\xfe\x00\x00", order: binary.LittleEndian},
	{name: "UTF-32BE", mark: "\x00\x00\xfe\xff", order: binary.BigEndian},
	{name: "UTF-16LE", mark: "\xff\xfe", order: binary.LittleEndian},
	{name: "UTF-16BE", mark: "\xfe\xff", order: binary.BigEndian},
}

func (w wide) unit(b []byte) rune {
	if len(w.mark) == 2 {
		return rune(w.order.Uint16(b))
	}
	return rune(w.order.Uint32(b))
}

// isMostlyASCII recognizes wide text that has no byte-order mark.
func (w wide) isMostlyASCII(head []byte) bool {
	size := len(w.mark)
	ascii := 0
	for i := 0; i+size <= len(head); i += size {
		if r := w.unit(head[i:]); '\t' <= r && r <= '~' {
			ascii++
		}
	}
	return 2*ascii*size > len(head)
}

// first returns the character that src starts with, and its size, which is 0 if src ends in it.
func (w wide) first(src []byte) (r rune, size int) {
	size = len(w.mark)
	if len(src) < size {
		return 0, 0
	}
	r = w.unit(src)
	if !isHighHalf(r) {
		return r, size
	}
	if len(src) < 2*size {
		return 0, 0
	}
	if pair := utf16.DecodeRune(r, w.unit(src[size:])); pair != utf8.RuneError {
		return pair, 2 * size
	}
	return r, size
}

func (w wide) Transform(dst, src []byte, atEOF bool) (written, read int, _ error) {
	var room [utf8.UTFMax]byte
	for read < len(src) {
		r, size := w.first(src[read:])
		if size == 0 && atEOF {
			return written, read, fmt.Errorf("the UTF-%d text ends in the middle of a character", 8*len(w.mark))
		}
		if size == 0 {
			return written, read, transform.ErrShortSrc
		}
		char := AppendRune(room[:0], r)
		if len(char) > len(dst)-written {
			return written, read, transform.ErrShortDst
		}
		written += copy(dst[written:], char)
		read += size
	}
	return written, read, nil
}
