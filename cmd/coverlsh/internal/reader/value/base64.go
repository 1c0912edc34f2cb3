package value

import (
	"bytes"
	"strings"
)

const base64Digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"

// base64Values has -1 for a byte that is in neither alphabet.
var base64Values = func() (t [256]int8) {
	for c := range t {
		t[c] = int8(strings.IndexByte(base64Digits, byte(c)))
	}
	t['-'], t['_'] = t['+'], t['/']
	return t
}()

// CutBase64 returns s without its quotes, Python's b'…' and padding, and whether
// it was padded.
func CutBase64(s []byte) (digits []byte, padded bool) {
	if s = Unwrap(s); bytes.HasPrefix(s, []byte("b'")) {
		s = Unwrap(s[1:])
	}
	if len(s)%4 != 0 {
		return s, false
	}
	digits = bytes.TrimSuffix(bytes.TrimSuffix(s, []byte("=")), []byte("="))
	return digits, len(digits) < len(s)
}

// ParseBase64 reads the bytes that s spells in the standard alphabet or that for
// URLs, padded or not. It reports whether an encoder could have written s.
func (l *List) ParseBase64(s []byte) bool {
	l.Reset()
	digits, _ := CutBase64(s)
	held, bits := int64(0), 0
	for _, c := range digits {
		if base64Values[c] < 0 {
			return false
		}
		if held, bits = held<<6|int64(base64Values[c]), bits+6; bits >= 8 {
			bits -= 8
			l.Append(held >> bits)
			held &= 1<<bits - 1
		}
	}
	return len(l.Elements) > 0 && held == 0 && bits < 6
}
