package records

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"unicode/utf16"
	"unicode/utf8"
)

var endsPlainText = [256]bool{'"': true, '\\': true, '\n': true}

// PlainLength returns how many bytes of a JSON string precede a quote, an escape or a line end.
func PlainLength(t []byte) (n int) {
	// Subtracting 1 sets the top bit of the first byte that is zero, and of no ASCII byte before it.
	const eachByte = 0x0101010101010101
	for ; n+8 <= len(t); n += 8 {
		w := binary.LittleEndian.Uint64(t[n:])
		if found := ((w ^ '"'*eachByte - eachByte) | (w ^ '\\'*eachByte - eachByte) | (w ^ '\n'*eachByte - eachByte)) &^ w & (0x80 * eachByte); found != 0 {
			return n + bits.TrailingZeros64(found)/8
		}
	}
	for n < len(t) && !endsPlainText[t[n]] {
		n++
	}
	return n
}

var escapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// Unescape returns the character of the JSON escape that t starts with, and the size of the escape,
// which is 0 if it is bad. Half of a surrogate pair stays as it is.
func Unescape(t []byte) (r rune, size int) {
	if len(t) > 1 && escapes[t[1]] != 0 {
		return rune(escapes[t[1]]), 2
	}
	switch r = codeUnit(t); {
	case r < 0:
		return 0, 0
	case utf16.IsSurrogate(r):
		if whole := utf16.DecodeRune(r, codeUnit(t[6:])); whole != utf8.RuneError {
			return whole, 12
		}
	}
	return r, 6
}

// hexValues is -1 for a byte that is no hex digit.
var hexValues = func() (values [256]int8) {
	for c := range values {
		values[c] = int8(max(bytes.IndexByte([]byte("0123456789abcdef"), byte(c)), bytes.IndexByte([]byte("0123456789ABCDEF"), byte(c))))
	}
	return values
}()

// codeUnit returns the value of the \u escape that t starts with, or a negative one.
func codeUnit(t []byte) rune {
	if len(t) < 6 || t[0] != '\\' || t[1] != 'u' {
		return -1
	}
	return rune(hexValues[t[2]])<<12 | rune(hexValues[t[3]])<<8 | rune(hexValues[t[4]])<<4 | rune(hexValues[t[5]])
}
