package main

import (
	"fmt"
	"unicode"
	"unicode/utf8"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// A quoting is a way to write text so that it cannot break a row or drive a terminal.
type quoting uint8

const (
	forReading quoting = iota // backslashes stay as they are, so it cannot be undone
	forTSV
	forJSON
)

func printable(s string) string { return string(appendEscaped(nil, []byte(s), forReading)) }

// appendEscaped gives different texts different results, except forReading.
func appendEscaped(dst, s []byte, q quoting) []byte {
	for len(s) > 0 {
		plain := 0
		for plain < len(s) && ' ' <= s[plain] && s[plain] <= '~' && s[plain] != '\\' && s[plain] != '"' {
			plain++
		}
		dst = append(dst, s[:plain]...)
		s = s[plain:]
		if len(s) == 0 {
			break
		}
		r, size := utf8.DecodeRune(s)
		switch {
		case r == '\\' && q != forReading, r == '"' && q == forJSON:
			dst = append(dst, '\\', byte(r))
		case r == '\t':
			dst = append(dst, `\t`...)
		case r == '\n':
			dst = append(dst, `\n`...)
		case r == '\r':
			dst = append(dst, `\r`...)
		case isHarmless(r, size):
			dst = append(dst, s[:size]...)
		case size == 1 && q != forJSON:
			dst = fmt.Appendf(dst, `\x%02x`, s[0])
		case r == utf8.RuneError:
			r, size = halfFor(s)
			dst = fmt.Appendf(dst, `\u%04x`, r)
		default:
			dst = fmt.Appendf(dst, `\u%04x`, r)
		}
		s = s[size:]
	}
	return dst
}

// isHarmless reports whether a character, as utf8.DecodeRune returns it, may go to a terminal as it is.
func isHarmless(r rune, size int) bool {
	if r == utf8.RuneError && size == 1 {
		return false
	}
	return !unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
}

// halfFor returns the half of a surrogate pair by which JSON spells the start of s, which is not
// UTF-8, and how many bytes it stands for. That is the half that a reader kept there, unless it could
// be taken for a byte or pair up with what follows. Otherwise it stands for one byte.
func halfFor(s []byte) (half rune, size int) {
	if half, ok := text.LeadingHalf(s); ok && !text.IsByteEscape(half) {
		next, nextSize := utf8.DecodeRune(s[text.HalfSize:])
		if anotherHalfFollows := next == utf8.RuneError && nextSize == 1; !anotherHalfFollows {
			return half, text.HalfSize
		}
	}
	return text.ByteEscape + rune(s[0]), 1
}
