package corpus

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// maxColumns is the limit on the fields of a row.
const maxColumns = 20_000

var (
	errOpenQuote = errors.New("a quote opens a field and is never closed: the file may be cut short")
	errColumns   = fmt.Errorf("the row is over the limit of %d fields", maxColumns)
)

// A splitter divides a row of a table as RFC 4180 does. Unlike records.Delimited it
// knows no comments or lists, as a text may start with "#" or hold any bracket.
type splitter struct {
	separator, eol byte // equal in a table of one column
	// lenient makes a quote that does not close at the end of its field an ordinary
	// character, since many a TSV is written with no quoting at all.
	lenient bool
	// bareQuote says that some row so far has a quote that a writer of CSV would have
	// escaped. A quote that is never closed is then no sign of a file cut short.
	bareQuote bool

	cells     []cell
	err       error // why the row is bad
	multiline bool  // a quoted field has a line break
}

// A cell is a field, without the quotes round it.
type cell struct {
	raw    []byte
	quoted bool
}

// value returns the content of the cell, in *buffer if it has doubled quotes.
func (c cell) value(buffer *[]byte) []byte {
	if !c.quoted {
		return text.Trim(c.raw)
	}
	out, rest := (*buffer)[:0], c.raw
	for i := bytes.IndexByte(rest, '"'); i >= 0; i = bytes.IndexByte(rest, '"') {
		out, rest = append(out, rest[:i+1]...), rest[i+2:]
	}
	if len(out) == 0 {
		return c.raw
	}
	out = append(out, rest...)
	*buffer = out
	return *buffer
}

// split divides the row at the start of data. It is a length for window.take.
func (s *splitter) split(data []byte, final bool) int {
	s.cells, s.err, s.multiline = s.cells[:0], nil, false
	for at, lineEnd := 0, -1; ; at++ {
		if lineEnd < at {
			if lineEnd = indexFrom(data, at, s.eol); lineEnd == len(data) && !final {
				return 0
			}
		}
		if len(s.cells) == maxColumns {
			s.err = errColumns
			return min(lineEnd+1, len(data))
		}
		open := skipBlanks(data[:lineEnd], at)
		c, end := cell{}, -1
		if open < lineEnd && data[open] == '"' {
			closing := closingQuote(data, open)
			after := s.skipPadding(data, min(closing+1, len(data)))
			switch {
			case after == len(data) && !final:
				return 0
			case closing < len(data) && (after == len(data) || data[after] == s.separator || data[after] == s.eol):
				c, end, s.multiline = cell{data[open+1 : closing], true}, after, s.multiline || closing > lineEnd
			case s.lenient && (closing < len(data) || s.bareQuote):
			case s.lenient && s.separator != s.eol && lineEnd < len(data): // if it is cut short, the next line lacks fields
			case closing == len(data):
				s.err = errOpenQuote
				return len(data)
			default:
				s.err = fmt.Errorf(`a quoted field goes on after its closing quote, with %s; write a quote inside it as ""`, text.Quote(data[after:min(after+20, indexFrom(data, after, s.eol))]))
				return min(lineEnd+1, len(data))
			}
		}
		if end < 0 {
			end = indexFrom(data[:lineEnd], at, s.separator)
			c.raw = data[at:end]
			s.bareQuote = s.bareQuote || s.lenient && bytes.IndexByte(c.raw, '"') >= 0
		}
		if s.cells, at = append(s.cells, c), end; end == len(data) || data[end] == s.eol {
			return min(end+1, len(data))
		}
	}
}

// indexFrom returns the place of the first c from a place on, or else the length of data.
func indexFrom(data []byte, from int, c byte) int {
	if i := bytes.IndexByte(data[from:], c); i >= 0 {
		return from + i
	}
	return len(data)
}

func skipBlanks(data []byte, at int) int {
	for at < len(data) && data[at] == ' ' {
		at++
	}
	return at
}

// skipPadding passes what may stand between a closing quote and the end of its field.
func (s *splitter) skipPadding(data []byte, at int) int {
	for at < len(data) && isSpace(data[at]) && data[at] != s.separator && data[at] != s.eol {
		at++
	}
	return at
}

// closingQuote returns the place of the quote that closes another, or else the length of data.
func closingQuote(data []byte, open int) int {
	for at := open + 1; ; at += 2 {
		if at = indexFrom(data, at, '"'); at+1 >= len(data) || data[at+1] != '"' {
			return at
		}
	}
}
