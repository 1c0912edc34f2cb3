// Package hexfile reads files of hex codes in pieces, so that many workers can share a large one.
//
// A row is a line: hex, id,hex or id<TAB>hex. All the rows of a file have ids, or none has.
// A line belongs to the piece in which it starts.
package hexfile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"unsafe"

	"github.com/coverlsh/coverlsh/index"
)

// isComment reports whether a trimmed line starts like a comment. In a file with ids it is still
// a row if it is a good one, since an id may start in that way.
func isComment(line []byte) bool {
	return line[0] == '#' && (len(line) == 1 || line[1] == ' ' && bytes.IndexByte(line, '\r') < 0)
}

// Only a name that codes usually have makes a header, so that a damaged first row is never taken for one.
var header = regexp.MustCompile(`(?i)^([^\r]*[,\t])?[ "]*([a-z_]*(hash|code|hex|fingerprint)|pdq)\d{0,4}"?$`)

// trim removes the spaces round a line or field, and the end of a line.
func trim(text []byte) []byte {
	for len(text) > 0 && text[0] == ' ' {
		text = text[1:]
	}
	for n := len(text); n > 0 && (text[n-1] == '\n' || text[n-1] == '\r' || text[n-1] == ' '); n-- {
		text = text[:n-1]
	}
	return text
}

// A parser turns rows into codes and ids, which last until its next row.
type parser struct {
	bits int
	code []uint64
	id   []byte // empty if the row has none
}

func (p *parser) parse(row []byte) (err error) {
	if len(row) >= longestLine {
		return errLongLine
	}
	// A code has no separator in it, so the last one ends the id. It is usually just before the digits.
	at := len(row) - 1 - (p.bits+3)/4
	if at < 0 || !isSeparator(row[at]) {
		for at = len(row) - 1; at >= 0 && !isSeparator(row[at]); {
			at--
		}
	}
	if p.id = nil; at >= 0 {
		if p.id, err = parseID(trim(row[:at]), row[at]); err != nil {
			return err
		}
	}
	hex, _ := unquote(trim(row[at+1:]))
	// A copy for each row would double the time to read. Nothing keeps the string: an error
	// is turned into text at once.
	if p.code, err = index.FromHex(p.code[:0], unsafe.String(unsafe.SliceData(hex), len(hex)), p.bits); err != nil {
		if bytes.IndexByte(row, '\r') >= 0 {
			return errCarriageReturn
		}
		return errors.New(err.Error() + "; a row is one line of hex, id,hex or id<TAB>hex")
	}
	return nil
}

var errCarriageReturn = errors.New("a carriage return is inside the line; end lines with LF or CRLF")

func isSeparator(c byte) bool { return c == ',' || c == '\t' }

func parseID(field []byte, separator byte) ([]byte, error) {
	id, quoted := unquote(field)
	switch {
	case len(id) == 0:
		return nil, errors.New("the id is empty")
	case bytes.IndexByte(id, '\r') >= 0:
		return nil, errCarriageReturn
	case !quoted && bytes.IndexByte(id, separator) >= 0, quoted && bytes.Count(id, []byte(`"`)) != 2*bytes.Count(id, []byte(`""`)):
		return nil, fmt.Errorf("the row has more than two fields; put an id that contains %q in double quotes", separator)
	case quoted && bytes.IndexByte(id, '"') >= 0:
		return bytes.ReplaceAll(id, []byte(`""`), []byte(`"`)), nil
	}
	return id, nil
}

func unquote(field []byte) (text []byte, quoted bool) {
	if n := len(field); n >= 2 && field[0] == '"' && field[n-1] == '"' {
		return field[1 : n-1], true
	}
	return field, false
}
