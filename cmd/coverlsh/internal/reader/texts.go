package reader

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// A Visitor is given texts by one worker, each with the number of its row. A text is valid UTF-8,
// may be empty, and lasts only for the call. An error other than ErrNoWords ends the reading.
type Visitor = func(row int, text []byte) error

// ErrNoWords is how a Visitor leaves a blank text out, with a warning that counts such texts.
var ErrNoWords error = &omission{"text is blank and is left out", "texts are blank and are left out"}

// Texts says which texts an input has given. It holds none of them.
type Texts struct {
	Report
	Rows    int   // with those that were left out
	LeftOut []int // the rows that are bad or that a Visitor has left out, ascending

	// IsFolder says that each file is one text. Files then has the path of each row.
	IsFolder bool
	Files    []string

	in    *Input
	opts  Options
	files []*file // the shards
	// planning has the options of each shard's first pass. Under others it might get another column.
	planning map[*file]Options
}

// Len returns the number of texts.
func (t *Texts) Len() int { return t.Rows - len(t.LeftOut) }

// AreLines reports whether each line was taken for a text.
func (t *Texts) AreLines() bool { return strings.HasPrefix(t.Format, guess.OneTextALine) }

// Texts hands each text of the input to a visitor, on all workers and in any order. It calls
// newVisitor for each worker, again for each shard, and never while another call is under way.
func (in *Input) Texts(ctx context.Context, opts Options, newVisitor func() Visitor) (*Texts, error) {
	t := &Texts{Report: Report{Name: in.Name}, in: in, opts: opts, planning: map[*file]Options{}}
	isShard, isSure := in.textShards(opts)
	if isShard == nil {
		return t.readFolder(ctx, newVisitor)
	}
	var err error
	if t.files, t.Warnings, err = in.files(isShard); errors.Is(err, errNoShards) && !opts.Lines {
		return t.readFolder(ctx, newVisitor)
	} else if err != nil {
		return nil, err
	}

	r := &itemReader{Report: &t.Report, opts: opts, isMany: in.IsMany(), kind: guess.Texts}
	if !isSure {
		r.opts.Column = "text" // so that no file is read as one text a line
	}
	err = t.readShards(ctx, r, nil, newVisitor)
	if !isSure && r.numbered == 0 && errors.Is(err, guess.ErrNoField) {
		t.Report = Report{Name: in.Name}
		return t.readFolder(ctx, newVisitor)
	}
	if err != nil {
		return nil, err
	}
	t.Rows, t.LeftOut = t.leftOut()
	return t, t.finish(r)
}

// textShards returns the test for the files of an input that are shards, or nil if each file is one
// text. Unless it is sure, that is also so if the first has no field for texts.
func (in *Input) textShards(opts Options) (isShard func(entry) bool, isSure bool) {
	switch {
	case !in.IsMany(), opts.Lines:
		return anyEntry, true
	case opts.Column != "" && in.listing.isGlob:
		return anyEntry, true
	case opts.Column != "", opts.ID != "" && opts.ID != guess.RowNumbers:
		return entry.mayHaveRecords, true
	}
	files := slices.DeleteFunc(slices.Clone(in.listing.entries), entry.isCompanion)
	if len(files) == 0 || slices.ContainsFunc(files, func(e entry) bool { return !e.mayHaveRecords() }) {
		return nil, true
	}
	if slices.ContainsFunc(files, entry.hasRecords) {
		return anyEntry, true
	}
	// A file of JSON is more often one document than a shard.
	if slices.ContainsFunc(files, func(e entry) bool { return e.suffix() == ".json" }) {
		return nil, true
	}
	return anyEntry, false
}

func (t *Texts) finish(r *itemReader) error {
	if t.Rows == 0 {
		t.Warnings = append(t.Warnings, "there are no texts")
	}
	return r.finish(t.LeftOut)
}

func (t *Texts) readShards(ctx context.Context, r *itemReader, wanted func(row int) bool, newVisitor func() Visitor) error {
	return t.in.eachSource(ctx, t.files, func(s *source) error {
		if wanted == nil {
			t.planning[s.file] = r.opts
		}
		table, err := newTable(s, guess.Texts, t.planning[s.file])
		if err == nil {
			err = table.makePlan()
		}
		if err != nil {
			return err
		}
		if wanted != nil { // the first pass has noted these
			table.plan.ID = guess.NoColumn
			table.shard.places = nil
		}
		return r.readShard(table, func(plan *guess.Plan) converter {
			return &textConverter{plan: plan, isNamed: r.opts.Column != "", wanted: wanted, visit: newVisitor()}
		})
	})
}

// Reread hands over the wanted texts again, with the same rows. Calls of wanted may overlap.
// A pipe needs Input.Again, and an input that has changed is an error.
func (t *Texts) Reread(ctx context.Context, wanted func(row int) bool, newVisitor func() Visitor) error {
	isText := func(row int) bool {
		if row >= t.Rows || !wanted(row) {
			return false
		}
		_, isLeftOut := slices.BinarySearch(t.LeftOut, row)
		return !isLeftOut
	}
	if t.IsFolder {
		return t.rereadFolder(ctx, isText, newVisitor)
	}
	if err := t.unchanged(); err != nil {
		return err
	}
	r := &itemReader{Report: &Report{}, opts: t.opts, kind: guess.Texts}
	r.opts.SkipBad = true
	if err := t.readShards(ctx, r, isText, newVisitor); err != nil {
		return err
	}
	if r.rows != t.Rows {
		return Locate(t.Name, errChanged)
	}
	return t.unchanged()
}

func (t *Texts) unchanged() error {
	for _, shard := range t.Shards {
		if err := shard.Unchanged(); err != nil {
			return err
		}
	}
	return nil
}

// A textConverter hands texts to a visitor.
type textConverter struct {
	plan    *guess.Plan
	isNamed bool               // by the user, so that it may be a list of messages
	wanted  func(row int) bool // or nil for all
	visit   Visitor
	joined  []byte
}

func (c *textConverter) check(row *records.Row) error {
	switch f := row.At(c.plan.First); {
	case f.Kind == value.Plain && f.Text == nil && c.plan.IsJSON() && row.Raw != nil:
		return errNoText(row.Raw, c.plan.Name)
	case f.Kind == value.Plain, f.Text == nil:
		return nil
	case f.Kind == value.Nested && (c.isNamed || c.plan.Name == records.ValueColumn) && hasString(f):
		return nil
	case f.Kind == value.Floats:
		return fmt.Errorf("the field %s is not a string, but a vector (-cosine compares those)", text.Quote(c.plan.Name))
	default:
		return fmt.Errorf("the field %s is not a string: it is %s (-column names the field of the texts)", text.Quote(c.plan.Name), text.Quote(f.Text))
	}
}

// errNoText says why a record of JSON has no such field.
func errNoText(record []byte, name string) error {
	if record[0] != '{' {
		return fmt.Errorf("the record is not a JSON object: it starts with %s", text.Quote(record[:min(len(record), 20)]))
	}
	var names []string
	for key := range records.Members(value.Field{Text: record, Kind: value.Nested}) {
		names = append(names, string(key))
	}
	return guess.NoField("-column", name, names)
}

// hasString reports whether an array or an object is empty, or has a string anywhere in it.
func hasString(f value.Field) bool {
	isEmpty := true
	for _, member := range records.Members(f) {
		if member.Kind == value.Plain || member.Kind == value.Nested && hasString(member) {
			return true
		}
		isEmpty = false
	}
	return isEmpty
}

func (c *textConverter) convert(row *itemRow, fields []value.Field, evidence *script) error {
	if c.wanted != nil && !c.wanted(row.number) {
		return nil
	}
	content := fields[0].Text
	if fields[0].Kind == value.Nested {
		c.joined = appendMessages(c.joined[:0], fields[0])
		content = c.joined
	}
	if c.wanted != nil {
		evidence = &script{} // a few texts say nothing of the file
	}
	return visitText(c.visit, row, content, evidence)
}

func (c *textConverter) flush() error { return nil }

// visitText hands over a text in UTF-8.
func visitText(visit Visitor, row *itemRow, content []byte, script *script) error {
	content, isLegacy := script.read(content, row.line, text.ToUTF8)
	row.isLegacy = row.isLegacy || isLegacy
	err := visit(row.number, content)
	if err != nil && !errors.Is(err, ErrNoWords) {
		return abortError{err}
	}
	return err
}
