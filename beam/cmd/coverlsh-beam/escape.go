package main

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// appendEscaped writes an id as coverlsh does, so that it cannot break a row or drive a terminal.
func appendEscaped(dst, id []byte) []byte {
	const named = "\\\t\n\r"
	for len(id) > 0 {
		plain := 0
		for plain < len(id) && ' ' <= id[plain] && id[plain] <= '~' && id[plain] != '\\' {
			plain++
		}
		if dst, id = append(dst, id[:plain]...), id[plain:]; len(id) == 0 {
			break
		}
		r, size := utf8.DecodeRune(id)
		switch {
		case strings.ContainsRune(named, r):
			dst = append(dst, '\\', `\tnr`[strings.IndexRune(named, r)])
		case size == 1:
			dst = fmt.Appendf(dst, `\x%02x`, id[0])
		case unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control):
			dst = fmt.Appendf(dst, `\u%04x`, r)
		default:
			dst = append(dst, id[:size]...)
		}
		id = id[size:]
	}
	return dst
}

// printable escapes a message, but for its backslashes, its tabs and the ends of its lines.
func printable(message string) string {
	return strings.NewReplacer(`\\`, `\`, `\t`, "\t", `\n`, "\n").Replace(string(appendEscaped(nil, []byte(message))))
}
