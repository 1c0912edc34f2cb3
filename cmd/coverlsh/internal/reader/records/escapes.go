package records

import (
	"bytes"
	"unicode/utf16"
	"unicode/utf8"
)

// A landmark remembers where a byte next occurs in a text, so that each string need not look for
// it anew. Places count from the end of the text. The zero value knows nothing.
type landmark struct{ from, at int }

// distance returns how many bytes precede the first c in t, which is the rest of the text, or else its length.
func (l *landmark) distance(t []byte, c byte) int {
	if len(t) < l.at || len(t) > l.from {
		l.from = len(t)
		l.at = 0
		if i := bytes.IndexByte(t, c); i >= 0 {
			l.at = len(t) - i
		}
	}
	return len(t) - l.at
}

// plainLength returns how many bytes of a JSON string precede a quote, an escape or a line end.
func (s *scanner) plainLength(t []byte) int {
	if len(t) > 0 && t[0] == '\\' {
		return 0
	}
	n := min(s.backslash.distance(t, '\\'), s.lineEnd.distance(t, '\n'))
	if quote := bytes.IndexByte(t[:n], '"'); quote >= 0 {
		return quote
	}
	return n
}

var escapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// unescape returns the character of the JSON escape that t starts with, and the size of the escape,
// which is 0 if it is bad. Half of a surrogate pair stays as it is.
func unescape(t []byte) (r rune, size int) {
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
