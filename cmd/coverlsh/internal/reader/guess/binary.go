package guess

import (
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// A binaryTable is the table of a file such as Parquet. Each path into one of its columns, such as
// "messages.0.content", is a further column.
type binaryTable struct {
	records.Table
	columns []string
	paths   []innerPath
	wanted  []bool // of columns
	budget  int    // the bytes of fields after which a sample ends, or 0
}

type innerPath struct {
	column int
	path   string
}

// PlanTable judges a binary table by its first rows.
func (j *Judge) PlanTable(of records.Table) (*Plan, error) {
	t := &binaryTable{Table: of, columns: slices.Clone(of.Names()), budget: samples[j.Kind][0].bytes}
	for _, path := range j.paths() {
		for column, name := range of.Names() {
			if inner, ok := strings.CutPrefix(path, name+"."); ok && !slices.Contains(t.columns, path) {
				t.columns = append(t.columns, path)
				t.paths = append(t.paths, innerPath{column, inner})
			}
		}
	}
	t.want(j.mayRead)

	p := newPlan()
	p.table = t
	p.Format = of.Format()
	if err := j.chooseColumns(p, (&text.Piece{Final: true}).Window(), samples[j.Kind][0].rows); err != nil {
		return nil, err
	}
	t.budget = 0
	t.want(func(column int, _ string) bool { return p.First <= column && column <= p.Last || column == p.ID })
	return p, nil
}

// mayRead reports whether a column could be chosen, by what the flags say.
func (j *Judge) mayRead(column int, name string) bool {
	isNamedBy := func(flag string) bool { return strings.EqualFold(flag, name) || flag == strconv.Itoa(column+1) }
	switch {
	case isNamedBy(j.Column), isNamedBy(j.ID):
		return true
	case j.Kind == Texts:
		return isNamedBy(j.TextColumn()) || j.ID == "" && (textIDRank(name) >= 0 || meaningOf(name).namesRows())
	}
	return j.Column == "" || j.ID == "" || strings.Contains(j.Column, "-")
}

func (t *binaryTable) want(ok func(column int, name string) bool) {
	own := len(t.Names())
	t.wanted = make([]bool, own)
	for column, name := range t.columns {
		switch {
		case !ok(column, name):
		case column < own:
			t.wanted[column] = true
		default:
			t.wanted[t.paths[column-own].column] = true
		}
	}
}

func (t *binaryTable) names() []string { return t.columns }

func (t *binaryTable) warn(*Judge) {}

func (t *binaryTable) rows(*text.Window) iter.Seq[*records.Row] {
	if t.budget == 0 && t.paths == nil {
		return t.Rows(t.wanted)
	}
	return func(yield func(*records.Row) bool) {
		var fields []value.Field
		size := 0
		for r := range t.Rows(t.wanted) {
			row := *r
			fields = append(fields[:0], r.Fields...)
			for _, inner := range t.paths {
				f, _ := records.Find(r.At(inner.column), inner.path)
				fields = append(fields, f)
			}
			for _, f := range fields {
				size += len(f.Text)
			}
			row.Fields = fields
			if !yield(&row) || t.budget > 0 && size > t.budget {
				return
			}
		}
	}
}
