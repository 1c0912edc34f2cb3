package main

import (
	"fmt"
	"unicode"
	"unicode/utf8"
)

// A quoting is a way to write text so that it cannot break a row or drive a terminal.
type quoting uint8

const (
	forReading quoting = iota // backslashes stay as they are, so it cannot be undone
	forTSV
	forJSON
	forCSV // inside quotes, which hold tabs and newlines as they are
)

func printable(s string) string { return string(appendEscaped(nil, []byte(s), forReading)) }

func appendEscaped(dst, text []byte, q quoting) []byte {
	for len(text) > 0 {
		plain := 0
		for plain < len(text) && ' ' <= text[plain] && text[plain] <= '~' && text[plain] != '\\' && text[plain] != '"' {
			plain++
		}
		if dst, text = append(dst, text[:plain]...), text[plain:]; len(text) == 0 {
			break
		}
		r, size := utf8.DecodeRune(text)
		invalid := r == utf8.RuneError && size == 1
		switch {
		case r == '"' && q == forCSV:
			dst = append(dst, '"', '"')
		case (r == '\t' || r == '\n') && q == forCSV:
			dst = append(dst, byte(r))
		case r == '\\' && (q == forTSV || q == forJSON), r == '"' && q == forJSON:
			dst = append(dst, '\\', byte(r))
		case r == '\t':
			dst = append(dst, `\t`...)
		case r == '\n':
			dst = append(dst, `\n`...)
		case r == '\r':
			dst = append(dst, `\r`...)
		case !invalid && !unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control):
			dst = append(dst, text[:size]...)
		case size == 1 && q != forJSON:
			dst = fmt.Appendf(dst, `\x%02x`, text[0])
		default:
			dst = fmt.Appendf(dst, `\u%04x`, r)
		}
		text = text[size:]
	}
	return dst
}
