package corpus

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// A table is a source of the rows under a header: CSV, TSV and the like.
type table struct {
	w        *window
	splitter splitter
	header   []byte
	names    []string
	text, id int // columns; the id may be -1

	notes          []string
	firstMultiline int // the line of the first row that spans lines
}

// maxTitles is how many lines may precede the header.
const maxTitles = 10

func newTable(w *window, opts Options) (*table, error) {
	t := &table{w: w}
	var firstErr error
	for titles := 0; titles <= maxTitles; {
		data, line, err := w.take(w.lineLength)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if len(text.Trim(bytes.Trim(data, ",;\t\r\n"))) == 0 || bytes.HasPrefix(data, []byte("sep=")) {
			continue
		}
		// Below a title, a lone word is too little to tell a header from a text.
		if err = t.readHeader(data, opts.column()); err == nil && (titles == 0 || len(t.names) > 1) {
			if _, isNumber := strconv.Atoi(opts.Column); titles > 0 || isNumber == nil && guessID(t.names, "") < 0 {
				t.notes = append(t.notes, fmt.Sprintf("line %d is taken for the header, and the texts start below it", line))
			}
			if err := t.chooseID(opts.ID); err != nil {
				return nil, &text.LineError{Line: line, Err: err}
			}
			return t, nil
		}
		if titles++; firstErr == nil {
			firstErr = &text.LineError{Line: line, Err: err}
		}
	}
	return t, firstErr
}

// readHeader takes the separator that gives a line the most fields, with the text among them.
func (t *table) readHeader(line []byte, column string) error {
	var closest []string // the fields to list, if none is the text
	t.names = nil
	for _, separator := range []byte{t.w.eol, '\t', ',', ';', '|'} {
		s := splitter{separator: separator, eol: t.w.eol, lenient: separator == '\t' || separator == t.w.eol}
		if s.split(line, true); s.err != nil {
			continue
		}
		var names []string
		for _, c := range s.cells {
			name, _ := text.ToUTF8(text.Trim(c.value(new([]byte))))
			names = append(names, string(name))
		}
		if i := findColumn(names, column); i >= 0 && len(names) > len(t.names) {
			t.names, t.text, t.splitter = names, i, s
		}
		if len(names) > len(closest) {
			closest = names
		}
	}
	if t.names == nil && len(closest) < 2 {
		return fmt.Errorf("%w; %s", errNoField("-column", column, closest), formats)
	} else if t.names == nil {
		return errNoField("-column", column, closest)
	}
	t.header = bytes.Clone(text.Trim(line))
	return t.checkUnique(t.text, column, "-column")
}

// findColumn returns the place of a name or of a number from 1, or else -1.
func findColumn(names []string, column string) int {
	i := findName(names, column)
	if n, err := strconv.Atoi(column); i < 0 && err == nil && 1 <= n && n <= len(names) {
		return n - 1
	}
	return i
}

// checkUnique refuses a name that two columns have, unless a number chose between them.
func (t *table) checkUnique(i int, given, flag string) error {
	if other := slices.Index(t.names[i+1:], t.names[i]); other >= 0 && given != strconv.Itoa(i+1) {
		return fmt.Errorf("fields %d and %d are both named %s; give %s the number of one", i+1, i+other+2, text.Quote(t.names[i]), flag)
	}
	return nil
}

func (t *table) chooseID(id string) error {
	switch id {
	case rowNumbers:
		t.id = -1
	case "":
		t.id = guessID(t.names, t.names[t.text])
	default:
		if t.id = findColumn(t.names, id); t.id < 0 {
			return errNoField("-id", id, t.names)
		}
	}
	if t.id < 0 {
		return nil
	}
	return t.checkUnique(t.id, id, "-id")
}

func (t *table) next() (r record, err error) {
	s := &t.splitter
	for {
		if r.data, r.line, err = t.w.take(s.split); err != nil {
			return r, err
		}
		isBlank := !slices.ContainsFunc(s.cells, func(c cell) bool { return c.quoted || len(text.Trim(c.raw)) > 0 })
		// Files that were joined each bring a header, which in one column might be a text.
		isHeader := len(t.names) > 1 && bytes.Equal(text.Trim(r.data), t.header)
		if r.err = s.err; r.err == nil && (isBlank || isHeader) {
			continue
		}
		if s.multiline {
			t.firstMultiline = cmp.Or(t.firstMultiline, r.line)
		}
		if r.err == nil {
			r.err = t.checkFields(s.cells)
		}
		return r, nil
	}
}

func (t *table) checkFields(cells []cell) error {
	n := len(cells)
	for n > len(t.names) && len(text.Trim(cells[n-1].raw)) == 0 {
		n--
	}
	switch {
	case n > len(t.names):
		return fmt.Errorf("the row has %d fields, but the header has %d; a text with %q in it needs double quotes", n, len(t.names), t.splitter.separator)
	case n < len(t.names):
		return fmt.Errorf("the row has only %d of the header's %d fields; it is cut short, or a text with a line break lacks double quotes", n, len(t.names))
	}
	return nil
}

func (t *table) warnings() []string {
	if t.firstMultiline > 0 && t.splitter.bareQuote {
		return append(t.notes, fmt.Sprintf("the quote on line %d is taken to join several lines into one text, though other quotes in the file are plain characters", t.firstMultiline))
	}
	return t.notes
}

func (t *table) newParser() parser {
	// Rows come checked, so any quote that does not close is a character.
	s := splitter{separator: t.splitter.separator, eol: t.splitter.eol, lenient: t.splitter.lenient, bareQuote: true}
	var textBuffer, idBuffer []byte
	return func(record []byte) (content, label []byte, err error) {
		s.split(record, true)
		if t.id >= 0 {
			if label = s.cells[t.id].value(&idBuffer); len(label) == 0 {
				return nil, nil, errNoID(t.names[t.id])
			}
		}
		return s.cells[t.text].value(&textBuffer), label, nil
	}
}
