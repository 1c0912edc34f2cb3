// Package records turns text into rows of fields, with one reader for each
// format: delimited lines, JSON and FPS. A reader is told how the text is laid
// out and guesses nothing. It holds one record at a time.
package records

import (
	"fmt"
	"iter"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// MaxColumns is the limit on the fields of a row, and on the keys of a JSON file.
// It leaves room for a column for each bit of a fingerprint of 16,384.
const MaxColumns = 20_000

var errColumns = fmt.Errorf("over the limit of %d columns", MaxColumns)

// A Row is one record. It and its text are valid until the next is yielded.
type Row struct {
	Line   int
	Fields []value.Field
	Err    error // why the row is bad, whatever its fields
	Fatal  bool  // the rest of the file cannot be read

	// Only the rows of a text have these.
	Span Span
	Raw  []byte // the row's first line, trimmed; in JSON, the whole record

	// Only lines of text have these.
	LastLine  int  // after Line if a quoted field runs on
	IsComment bool // it starts like one
	BareQuote bool // under Prose, it has a quote that a writer of CSV would have doubled
}

// A Span is where a record lies in a text, by the offsets of a text.Place. One that ends a line
// has the line end.
type Span struct {
	Start, End int64
	// Joined says that a comma parts the record from the one before it, in a JSON array or object.
	Joined bool
}

// A Table is a binary file of rows, such as Parquet.
type Table interface {
	// Format names the format.
	Format() string
	// Names returns those of the columns. The names of nested ones are joined by dots.
	Names() []string
	// Rows yields all the rows, from the first, with a field for each column. Only the wanted
	// ones need be filled. A row's Line is its number from 1.
	Rows(wanted []bool) iter.Seq[*Row]
}

// At returns a field, which is empty if the row ends before it.
func (r *Row) At(column int) value.Field {
	if column < len(r.Fields) {
		return r.Fields[column]
	}
	return value.Field{}
}

// Filled returns the number of fields up to the last that is not empty.
func (r *Row) Filled() int {
	n := len(r.Fields)
	for n > 0 && len(r.Fields[n-1].Text) == 0 {
		n--
	}
	return n
}

func (r *Row) add(text []byte) { r.Fields = append(r.Fields, value.Field{Text: text}) }
