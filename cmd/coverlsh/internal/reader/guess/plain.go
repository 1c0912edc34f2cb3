package guess

import (
	"bytes"
	"fmt"
	"iter"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// A plainTable is lines of texts or vectors. Its rows have one number of fields, and that tells
// them from comments and ruled lines.
type plainTable struct {
	records.Delimited
	header    []string
	rawHeader []byte
	skip      int // the lines above the data
	notes     plainNotes
	quotes    quoteParity

	startsWithText bool // which may well start like a comment
}

// plainNotes count the lines that may not have been meant as they are read.
type plainNotes struct {
	comments   Count // that have a separator, and so may be damaged rows
	doubtful   Count // rows that someone may have commented out
	multiline  Count
	bareQuotes bool
}

func (t *plainTable) names() []string { return t.header }

func (t *plainTable) rows(w *text.Window) iter.Seq[*records.Row] {
	return func(yield func(*records.Row) bool) {
		t.notes = plainNotes{}
		for r := range t.Rows(w) {
			if t.isData(r) && !yield(r) {
				return
			}
		}
	}
}

// isData reports whether a row is one of data, and marks it if it is bad.
func (t *plainTable) isData(r *records.Row) bool {
	// Files that were joined each bring a header, which in one column might be a text.
	if r.Line <= t.skip || t.Width > 1 && bytes.Equal(bytes.TrimPrefix(r.Raw, []byte(text.BOM)), t.rawHeader) {
		return false
	}
	t.notes.bareQuotes = t.notes.bareQuotes || r.BareQuote
	if r.LastLine > r.Line {
		t.notes.multiline.Add(r.Line)
	}
	fits := r.Err == nil && (t.Width == 0 || r.Filled() <= t.Width && t.Width <= len(r.Fields))
	switch {
	case fits && (t.Prose || r.IsComment && t.Width > 1 && newVectorRow(r).numbers > 1):
		if r.IsComment && t.Width > 1 && t.Separator.IsByte() && !t.startsWithText && !isLabelled(r) {
			t.notes.doubtful.Add(r.Line)
		}
	case r.IsComment:
		if len(r.Fields) > 1 && t.Separator.IsByte() {
			t.notes.comments.Add(r.Line)
		}
		return false
	case isDecoration(r.Raw):
		return false
	case !fits && r.Err == nil:
		r.Err = t.errWidth(r)
	}
	return true
}

func (t *plainTable) errWidth(r *records.Row) error {
	switch tooMany := r.Filled() > t.Width; {
	case !t.Prose:
		return fmt.Errorf("the row has %d fields where the others have %d", max(r.Filled(), min(len(r.Fields), t.Width-1)), t.Width)
	case tooMany:
		return fmt.Errorf("the row has %d fields, but the header has %d; a text with %q in it needs double quotes", r.Filled(), t.Width, byte(t.Separator))
	}
	return fmt.Errorf("the row has only %d of the header's %d fields; it is cut short, or a text with a line break lacks double quotes", len(r.Fields), t.Width)
}

func (t *plainTable) warn(j *Judge) {
	t.notes.comments.warn(j, "what starts like a comment is left out, though it may be a damaged row")
	t.notes.doubtful.warn(j, "what starts like a comment but has the fields of a row is read as one")
	if t.notes.multiline.N > 0 && t.notes.bareQuotes {
		j.Warn("the quote on line %d is taken to join several lines into one text, though other quotes in the file are plain characters", t.notes.multiline.First)
	}
}

func (t *plainTable) fork() table {
	t.notes = plainNotes{}
	fork := *t
	return &fork
}

func (t *plainTable) merge(fork table) {
	notes := &fork.(*plainTable).notes
	t.notes.comments.Merge(notes.comments)
	t.notes.doubtful.Merge(notes.doubtful)
	t.notes.multiline.Merge(notes.multiline)
	t.notes.bareQuotes = t.notes.bareQuotes || notes.bareQuotes
}

func (t *plainTable) likelyEnd(lines []byte) int { return t.quotes.likelyEnd(lines, t.Separator) }
