package main

import (
	"errors"
	"fmt"
	"regexp"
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

// printable escapes a message, but for its backslashes and the ends of its lines.
func printable(message string) string {
	return strings.NewReplacer(`\\`, `\`, `\n`, "\n").Replace(string(appendEscaped(nil, []byte(message))))
}

var doFnFailure = regexp.MustCompile(`(?s)DoFn\[UID:[^\n]*\] failed:\n([^\n]+)`)

// causeOf takes a DoFn's own error out of the stages and bundles that Beam wraps round it.
// Beam has logged the whole.
func causeOf(err error) error {
	if m := doFnFailure.FindStringSubmatch(err.Error()); m != nil {
		return errors.New(m[1])
	}
	return err
}
