package codefile

import (
	"errors"
	"fmt"
	"iter"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// maxColumns is the limit on the fields of a row, and on the keys of a JSON file.
const maxColumns = 4096

var errColumns = fmt.Errorf("over the limit of %d columns", maxColumns)

// A field is one value of a row. Its text stays valid, and must not be changed.
type field struct {
	text   []byte
	number bool // a JSON number, so decimal
}

// A row is valid until the next is yielded.
type row struct {
	line   int
	fields []field
	err    error // why the row is bad, whatever its fields
	fatal  bool  // the rest of the file cannot be read
}

func (r *row) at(column int) field {
	if column < len(r.fields) {
		return r.fields[column]
	}
	return field{}
}

// A table is a text file as rows of fields.
type table interface {
	// rows yields the rows of data. It may be called many times.
	rows() iter.Seq[*row]
	// names returns the columns' names, if any, once rows has run to its end.
	names() []string
}

// readTable finds the codes and ids of a table and converts them.
func (f *File) readTable(t table, opts Options) error {
	var columns []tally
	count := 0
	for r := range t.rows() {
		if r.fatal || r.err != nil && !opts.SkipBad && errors.Is(r.err, errJSON) {
			return &Error{Line: r.line, Err: r.err}
		}
		count++
		for len(columns) < len(r.fields) {
			columns = append(columns, tally{})
		}
		for i, value := range r.fields {
			columns[i].add(value.token())
		}
	}
	if count == 0 {
		return nil
	}
	l := newLayout(t, columns)
	code, err := l.codeColumn(opts.Column)
	if err != nil {
		return err
	}
	if opts.Column == "" && isChecksumName(l.name(code)) {
		f.warn("the codes are taken from %s, which is named like a checksum; -column confirms it or chooses another", l.describe(code))
	}
	id, err := l.idColumn(opts.ID, code)
	if err != nil {
		return err
	}
	s, err := f.settle(t, code, &l.columns[code], opts)
	if err != nil {
		return err
	}
	f.Width, f.Spelling = s.Width, s.String()
	if len(l.columns) > 1 {
		f.Spelling += " in " + l.describe(code)
	}
	if id != noColumn {
		f.IDSource = l.describe(id)
	}
	return f.convert(t, s, code, id, l.columns[code].numbers(), opts.SkipBad)
}

func (f *File) convert(t table, s *speller, codeColumn, idColumn, expected int, skipBad bool) error {
	const maxReserve = 1 << 27 // words; short values may not all be good codes
	words := codeconv.Words(s.Bits)
	f.Codes = make([]uint64, 0, min(expected, maxReserve/words)*words)
	if idColumn != noColumn {
		f.IDs.Ends = make([]int, 0, expected)
	}
	code := make([]uint64, words)
	good, legacyLine, doubts := 0, 0, doubts{}
	for r := range t.rows() {
		err := r.err
		if err == nil {
			err = s.set(code, r.at(codeColumn).token())
		}
		if err == nil && idColumn != noColumn && len(r.at(idColumn).text) == 0 {
			err = fmt.Errorf("the id is missing from %s (-id 0 numbers the rows instead)", f.IDSource)
		}
		if err != nil {
			if err := f.reject(r.line, err, skipBad); err != nil {
				return err
			}
			continue
		}
		f.Codes = append(f.Codes, code...)
		if idColumn == noColumn {
			doubts.watch(r.line, r.at(codeColumn), field{})
			f.IDs.addRow(good, good+f.Skipped)
		} else {
			doubts.watch(r.line, r.at(codeColumn), r.at(idColumn))
			label, legacy := toUTF8(r.at(idColumn).text)
			if legacy && legacyLine == 0 {
				legacyLine = r.line
			}
			f.IDs.AddLabel(label)
		}
		good++
	}
	if good == 0 && f.Skipped > 0 {
		first := f.Problems[0]
		return &Error{Line: first.Line, Err: fmt.Errorf("no row is good: %w", first.Err)}
	}
	doubts.report(f)
	if legacyLine != 0 {
		f.warn("the id on line %d is not UTF-8; such ids are read as Windows-1252", legacyLine)
	}
	return nil
}

// reject returns the error of a bad row, or counts the row as skipped.
func (f *File) reject(line int, cause error, skipBad bool) error {
	const maxProblems = 5
	err := &Error{Name: f.Name, Line: line, Err: cause}
	if !skipBad {
		err.Row = true
		return err
	}
	if f.Skipped++; f.Skipped <= maxProblems {
		f.Problems = append(f.Problems, err)
	}
	return nil
}
