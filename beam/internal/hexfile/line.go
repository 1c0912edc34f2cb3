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

// isRow reports whether a trimmed line is a row, good or bad. Only a name that codes usually
// have makes a header, so that a damaged first row is never taken for one.
func isRow(line []byte, first bool) bool {
	if len(line) == 0 || line[0] == '#' && (len(line) == 1 || line[1] == ' ' && !bytes.ContainsRune(line, '\r')) {
		return false
	}
	return !first || !header.Match(line)
}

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
	// A code has no separator in it, so the last one ends the id.
	at := len(row) - 1
	for at >= 0 && row[at] != ',' && row[at] != '\t' {
		at--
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
		return errors.New(err.Error())
	}
	return nil
}

func parseID(field []byte, separator byte) ([]byte, error) {
	id, quoted := unquote(field)
	switch {
	case len(id) == 0:
		return nil, errors.New("the id is empty")
	case bytes.IndexByte(id, '\r') >= 0:
		return nil, errors.New("a carriage return is inside the line; end lines with LF or CRLF")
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
