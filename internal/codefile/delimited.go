package codefile

import (
	"bytes"
	"fmt"
	"iter"
	"regexp"
)

// delimited is the table of plain lines, CSV, TSV and the like.
type delimited struct {
	survey
	start     splitter // before the first row of data
	header    []string
	rawHeader []byte
}

func (f *File) readDelimited(text []byte, opts Options) error {
	d := &delimited{survey: chooseSeparator(text, opts)}
	f.Format = "text, " + d.separator.String()
	d.start = splitter{separator: d.separator, rest: text}
	if !d.skipColumnNumbers(f) {
		if err := d.skipPreamble(f, opts); err != nil {
			return err
		}
	}
	if d.header != nil {
		f.Format += ", with a header"
	}
	return f.readTable(d, opts)
}

func (d *delimited) names() []string { return d.header }

func (d *delimited) rows() iter.Seq[*row] {
	return func(yield func(*row) bool) {
		s := splitter{separator: d.separator, rest: d.start.rest, linesRead: d.start.linesRead}
		limit, others := max(d.fields, len(d.header), 1), "the others have"
		if d.codeColumn == noColumn && d.header != nil {
			// Nothing shows that a short value under a heading is the whole code.
			limit, others = len(d.header), "the header has"
		}
		for d.next(&s) {
			if bytes.Equal(s.raw, d.rawHeader) {
				continue // files were joined
			}
			if n := s.filled(); n > limit && s.err == nil {
				s.err = fmt.Errorf("the row has %d fields where %s %d; a value that holds the separator needs quotes", n, others, limit)
			}
			if s.err != nil {
				s.fields = s.fields[:0]
			}
			if s.fields = s.fields[:min(len(s.fields), limit)]; !yield(&s.row) {
				return
			}
		}
	}
}

// next moves s on to a row that is not a comment, a ruled line or a count of rows.
func (d *delimited) next(s *splitter) bool {
	for s.next() {
		switch {
		case s.isComment():
			if s.mayBeLabelled() && d.codeColumn > 0 && len(s.fields) == d.fields && s.at(d.codeColumn).token().looksLikeCode() {
				return true
			}
		case !isRule(s.raw) && !isRowCount(s.raw):
			return true
		}
	}
	return false
}

// isRule recognizes the lines that database shells and Markdown draw in tables.
func isRule(line []byte) bool {
	return classes[line[0]] == classOther && len(line) >= 5 && len(bytes.Trim(line, "-=+|: \t")) == 0
}

// isRowCount recognizes the line with which a database shell ends a table.
func isRowCount(line []byte) bool {
	return line[len(line)-1] == ')' && rowCountPattern.Match(line)
}

var rowCountPattern = regexp.MustCompile(`^(\(\d+ rows?( affected)?\)|\d+ rows? in set \([\d.,]+ sec\))$`)
