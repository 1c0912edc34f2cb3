// Package text turns the bytes of a file into text. It undoes compression and
// encodings, evens out the line ends, and hands the text on a window or a piece at
// a time. It also names the formats that are not read.
package text

import (
	"bytes"
	"fmt"
	"strconv"
)

// A LineError is an error at one line of a text, counted from 1.
type LineError struct {
	Line int
	Err  error
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

func (e *LineError) Unwrap() error { return e.Err }

// Trim drops the spaces round s, the invisible ones included.
func Trim(s []byte) []byte {
	if len(s) == 0 || s[0]-'!' <= '~'-'!' && s[len(s)-1]-'!' <= '~'-'!' {
		return s
	}
	return trimSlowly(s)
}

func trimSlowly(s []byte) []byte {
	const spaces = " \t\r\n"
	if s = bytes.Trim(s, spaces); len(s) == 0 || s[0]-'!' <= '~'-'!' && s[len(s)-1]-'!' <= '~'-'!' {
		return s
	}
	if isUnicode(s) {
		return bytes.Trim(s, spaces+"\f\v\u00a0\u200b\u200e\u200f\u202f\u3000\ufeff")
	}
	legacy := []byte(spaces + "\xa0") // with Windows-1252's no-break space
	for len(s) > 0 && bytes.IndexByte(legacy, s[0]) >= 0 {
		s = s[1:]
	}
	for len(s) > 0 && bytes.IndexByte(legacy, s[len(s)-1]) >= 0 {
		s = s[:len(s)-1]
	}
	return s
}

// CutLine returns the first line of s, without its "\n", and the rest.
func CutLine(s []byte) (line, rest []byte) {
	if i := bytes.IndexByte(s, '\n'); i >= 0 {
		return s[:i], s[i+1:]
	}
	return s, nil
}

// BlankLines returns the length of the whole lines at the start of s that have only spaces and tabs.
func BlankLines(s []byte) (length int) {
	for i, c := range s {
		switch c {
		case '\n':
			length = i + 1
		case ' ', '\t', '\r':
		default:
			return length
		}
	}
	return length
}

// Quote makes a value from a file safe and short enough for a message.
func Quote[T string | []byte](s T) string {
	const limit = 72
	if len(s) > limit {
		return strconv.Quote(string(s[:limit])) + "..."
	}
	return strconv.Quote(string(s))
}
