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
	for len(id) > 0 {
		r, size := utf8.DecodeRune(id)
		if ' ' <= r && r <= '~' && r != '\\' {
			dst = append(dst, id[0])
		} else if i := strings.IndexRune("\\\t\n\r", r); i >= 0 {
			dst = append(dst, '\\', `\tnr`[i])
		} else if size == 1 {
			dst = fmt.Appendf(dst, `\x%02x`, id[0])
		} else if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			dst = fmt.Appendf(dst, `\u%04x`, r)
		} else {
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
