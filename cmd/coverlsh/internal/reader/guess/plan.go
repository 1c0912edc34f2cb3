package guess

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"iter"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// NoColumn is the id column of a file whose rows are numbered.
const NoColumn = -1

// A Plan says where the items and ids of a text or a table are. An item is a code, a text or a vector.
type Plan struct {
	Format      string // such as "text, comma-separated"
	Form        Form
	First, Last int // the columns of the item
	ID          int
	// IDFlag is the value of -id that chooses the same, or "" if the format leaves no choice.
	IDFlag string
	// Name is that of the column of texts, and Dim the number of values in a vector.
	Name string
	Dim  int
	// Fields, if not 0, is the most that a row may have.
	Fields int
	// Type is the kind of fingerprint that an FPS file names.
	Type string
	// CodeSource and IDSource describe those columns, unless there is no choice.
	CodeSource, IDSource string
	// Grouped says that each code has an array of ids, and stands for a row for each.
	Grouped bool
	// Shaky says that a longer sample might give other ids.
	Shaky bool
	// Tentative says that the column gives the ids only if every row has its own.
	Tentative bool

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

// IsJSON reports whether the records are JSON, in which a field may be absent.
func (p *Plan) IsJSON() bool {
	_, ok := p.table.(*jsonTable)
	return ok
}

// Copyable returns an error unless each row is a record of its own in the text.
func (p *Plan) Copyable() error {
	if t, ok := p.table.(*jsonTable); ok && t.Arrangement == records.InColumns {
		return errors.New("a JSON object of columns has no records to copy; save it as JSON Lines")
	}
	if p.Grouped {
		return errors.New("a JSON object that has a list of ids for each code has no records to copy; save it as JSON Lines")
	}
	return nil
}

// Separable returns an error if something beside the rows, which have all been read, goes by their places.
func (p *Plan) Separable(rows int) error {
	if t, ok := p.table.(*jsonTable); ok && t.beside[rows] != "" {
		return fmt.Errorf("the list %s has a value for each record, and would no longer line up with them; save it as JSON Lines", t.beside[rows])
	}
	return nil
}

// samples are how much of a text is read to plan it, for each kind. A further one is tried only
// if the last shows no items.
var samples = [...][]struct{ bytes, rows int }{
	Codes:   {{8 << 20, 1 << 16}, {128 << 20, 1 << 24}},
	Texts:   {{1 << 20, 1 << 12}, {16 << 20, 1 << 20}, {text.MaxProse + 1, 1 << 20}},
	Vectors: {{4 << 20, 1 << 12}, {128 << 20, 1 << 12}},
}

var (
	// ErrNoCodes is in the chain of every error of codes that a larger sample might mend.
	ErrNoCodes = errors.New("no binary codes")
	errNoRows  = errors.New("no whole row")
)

// Plan judges a text by its start, which it leaves in w.
func (j *Judge) Plan(w *text.Window) (p *Plan, err error) {
	for i, size := range samples[j.Kind] {
		if w.Grow(size.bytes); w.Err != nil {
			return nil, w.Err
		}
		j.Warnings = nil
		j.DoubtsColumn = false
		p, err = j.plan(w, size.rows)
		mayComeLate := j.Kind == Codes && errors.Is(err, ErrNoCodes) || i == 0 && errors.Is(err, ErrNoField)
		if !mayComeLate && !errors.Is(err, errNoRows) {
			break
		}
	}
	return p, err
}

func newPlan() *Plan { return &Plan{ID: NoColumn, code: &column{meaning: aCode}} }

func (j *Judge) plan(w *text.Window, maxRows int) (_ *Plan, err error) {
	p := newPlan()
	if j.Kind == Codes {
		p.fps, err = records.FPSHeader(w.Text, w.Place().Lines)
	}
	isJSON := !j.Lines && records.StartsLikeJSON(w.Text)
	switch {
	case err != nil:
	case p.fps != nil:
		j.planFPS(p, w)
		return p, nil
	case isJSON && j.Kind == Codes:
		p.table, p.Format, err = j.layOutJSON(w)
	case isJSON:
		p.table, p.Format, err = j.layOutFields(w)
	case j.Kind == Codes:
		p.table, p.Format, err = j.layOutLines(w)
	case j.Kind == Texts:
		p.table, p.Format, err = j.layOutTexts(w)
	default:
		p.table, p.Format, err = j.layOutVectors(w)
	}
	if err == nil {
		err = j.chooseColumns(p, w, maxRows)
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

// chooseColumns completes a plan whose table is set, by a sample of its rows.
func (j *Judge) chooseColumns(p *Plan, w *text.Window, maxRows int) error {
	s, err := j.takeSample(p.table, w, maxRows)
	if err != nil || s.rows == 0 {
		return err
	}
	code, err := j.chooseItems(s)
	if err != nil {
		return cmp.Or(s.onlyErr(), err)
	}
	p.sample = s
	p.code = code
	p.Form = code.form
	p.First, p.Last = code.first, code.last
	p.Name = code.name
	p.Dim = code.dimension()
	if len(s.columns) > 1 {
		p.CodeSource = code.String()
	}

	id, isFirm, err := j.chooseIDs(s, code)
	if err != nil {
		return err
	}
	// An object of names and codes may turn out to be the first of many records.
	t, isJSON := p.table.(*jsonTable)
	p.Shaky = !isFirm || isJSON && t.Arrangement == records.InObject
	for _, c := range s.columns {
		c.hashes = nil // the columns are kept while the rest streams
	}
	s.cell = cell{}
	p.IDFlag = RowNumbers
	if id != nil {
		p.ID = id.first
		p.IDSource = id.String()
		p.IDFlag = cmp.Or(id.name, strconv.Itoa(id.first+1))
		p.Tentative = j.Kind == Texts && j.ID == "" && textIDRank(id.name) < 0
		p.Grouped = code.areKeys && id.mostly(id.nested)
	}
	if isJSON && j.Kind != Codes {
		t.passOverOthers(p)
	}
	return nil
}

func (j *Judge) chooseItems(s *sample) (*column, error) {
	switch j.Kind {
	case Texts:
		return j.chooseTexts(s)
	case Vectors:
		return j.chooseVectors(s)
	}
	return j.chooseCodes(s)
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
	kind string // as the header names it
}

func (j *Judge) planFPS(p *Plan, w *text.Window) {
	t := &fingerprints{FPS: p.fps, kind: records.FPSType(w.Text)}
	p.table, p.Format = t, "FPS fingerprints"
	p.Type = t.kind
	for r := range t.rows(w.Sample()) {
		if len(r.At(1).Text) > 0 && j.ID != RowNumbers {
			p.ID, p.IDSource = 1, "column 2"
			break
		}
	}
}

func (t *fingerprints) names() []string { return nil }

func (t *fingerprints) fork() table {
	t.comments = comments{}
	return &fingerprints{FPS: t.FPS, kind: t.kind}
}

func (t *fingerprints) merge(fork table) { t.add(&fork.(*fingerprints).comments) }

func (t *fingerprints) likelyEnd(lines []byte) int { return len(lines) }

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
			} else if bytes.HasPrefix(r.Raw, []byte("#type=")) && t.kind != "" && records.FPSType(r.Raw) != t.kind {
				t.comments[otherType].Add(r.Line)
			}
		}
	}
}
