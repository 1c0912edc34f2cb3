package guess

import (
	"errors"
	"iter"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// NoColumn is the id column of a file whose rows are numbered.
const NoColumn = -1

// A Plan says where the codes and ids of a text are.
type Plan struct {
	Format      string // such as "text, comma-separated"
	Form        Form
	First, Last int // the columns of the code
	ID          int
	// CodeSource and IDSource describe those columns, unless there is no choice.
	CodeSource, IDSource string
	// Grouped says that each code has an array of ids, and stands for a row for each.
	Grouped bool
	// Shaky says that a longer sample might give other ids.
	Shaky bool

	table  table
	fps    *records.FPS
	sample *sample
	code   *column
	watch
}

// A table is a text whose layout is settled.
type table interface {
	// rows yields the rows of data. It may be called on many windows in turn.
	rows(*text.Window) iter.Seq[*records.Row]
	// names returns the names of the columns that rows has met, if they have any.
	names() []string
	// warn reports what the last call of rows left out.
	warn(*Judge)
}

// Rows yields the rows of data.
func (p *Plan) Rows(w *text.Window) iter.Seq[*records.Row] { return p.table.rows(w) }

// samples are how much of a text is read to plan it. The second is tried only if
// the first shows no codes.
var samples = []struct{ bytes, rows int }{{8 << 20, 1 << 16}, {128 << 20, 1 << 24}}

// ErrNoCodes is in the chain of every error that a larger sample might mend.
var ErrNoCodes = errors.New("no binary codes")

// Plan judges a text by its start, which it leaves in w.
func (j *Judge) Plan(w *text.Window) (p *Plan, err error) {
	for _, size := range samples {
		if w.Grow(size.bytes); w.Err != nil {
			return nil, w.Err
		}
		j.Warnings = nil
		if p, err = j.plan(w, size.rows); !errors.Is(err, ErrNoCodes) {
			break
		}
	}
	return p, err
}

func (j *Judge) plan(w *text.Window, maxRows int) (*Plan, error) {
	p := &Plan{ID: NoColumn, code: &column{meaning: aCode}}
	var err error
	switch p.fps, err = records.FPSHeader(w.Text); {
	case err != nil:
	case p.fps != nil:
		j.planFPS(p, w)
		return p, nil
	case records.StartsLikeJSON(w.Text):
		p.table, p.Format, err = j.layOutJSON(w)
	default:
		p.table, p.Format, err = j.layOutLines(w)
	}
	if err != nil {
		return nil, err
	}
	s, err := j.takeSample(p.table, w, maxRows)
	if err != nil || s.rows == 0 {
		return p, err
	}
	code, err := j.chooseCodes(s)
	if err != nil {
		return nil, err
	}
	p.sample, p.code, p.Form, p.First, p.Last = s, code, code.form, code.first, code.last
	if len(s.columns) > 1 {
		p.CodeSource = code.String()
	}
	id, isFirm, err := j.chooseIDs(s, code)
	// An object of names and codes may turn out to be the first of many records.
	t, isJSON := p.table.(*jsonTable)
	p.Shaky = !isFirm || isJSON && t.Arrangement == records.InObject
	for _, c := range s.columns {
		c.hashes = nil // the columns are kept while the rest streams
	}
	if id != nil {
		p.ID, p.IDSource, p.Grouped = id.first, id.String(), code.areKeys && id.mostly(id.nested)
	}
	return p, err
}

// Stops returns the error of a row at which reading must end, or nil.
func (j *Judge) Stops(r *records.Row) error {
	if r.Err != nil && (r.Fatal || !j.SkipBad && errors.Is(r.Err, records.ErrJSON)) {
		return &text.LineError{Line: r.Line, Err: r.Err}
	}
	return nil
}

// fingerprints is the table of an FPS file.
type fingerprints struct {
	*records.FPS
	comments
}

func (j *Judge) planFPS(p *Plan, w *text.Window) {
	t := &fingerprints{FPS: p.fps}
	p.table, p.Format = t, "FPS fingerprints"
	for r := range t.rows(w.Sample()) {
		if len(r.At(1).Text) > 0 && j.ID != RowNumbers {
			p.ID, p.IDSource = 1, "column 2"
			break
		}
	}
}

func (t *fingerprints) names() []string { return nil }

func (t *fingerprints) rows(w *text.Window) iter.Seq[*records.Row] {
	return func(yield func(*records.Row) bool) {
		t.comments = comments{}
		for r := range t.Rows(w) {
			if !r.IsComment {
				if !yield(r) {
					return
				}
			} else if digits := r.Fields[0].Text[1:]; len(digits) >= 2*max(codeconv.Bytes(t.Bits), 1) && value.IsHex(digits) {
				t.comments[codeInRemark].Add(r.Line)
			}
		}
	}
}
