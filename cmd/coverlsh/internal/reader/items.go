package reader

import (
	"errors"
	"fmt"
	"hash/maphash"
	"slices"
	"strings"

	"golang.org/x/sys/cpu"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// Texts and vectors are items that a row gives by itself, where a code needs the whole column.
// This file reads such rows, and a converter says what becomes of their fields.

// A converter turns the fields of rows into items, for one worker.
type converter interface {
	// check is given a row as it is parsed, and returns an error if its item is bad.
	check(*records.Row) error
	// convert makes the item of a row from its fields. An omission leaves the row out, an
	// abortError ends the reading, and any other error makes the row bad.
	convert(row *itemRow, fields []value.Field, script *script) error
	// flush hands over the items of a batch, in the order of the input.
	flush() error
}

// An abortError is no fault of the row at which it came.
type abortError struct{ error }

// An itemReader reads the texts or vectors of an input, one file after another.
type itemReader struct {
	*Report
	opts   Options
	isMany bool
	kind   guess.Kind

	rows, numbered int // that have been collected, and that have been given their numbers
	kept           int
	omitted        omissions
	legacy         tally

	// A column such as "user_id" may turn out to be no id long after the sample. Then the rows are numbered.
	isTentative, hasLostIDs bool
}

// An itemRow is a row of a batch.
type itemRow struct {
	number   int // in the input
	line     int
	span     records.Span
	isLegacy bool  // it was not UTF-8
	err      error // why it is no item
}

// An itemBatch holds the fields of its items and their labels, as a row's own do not last.
type itemBatch struct {
	_ cpu.CacheLinePad // each worker has one, and writes to it for each row
	*shardReader
	converter
	plan *guess.Plan

	rows   []itemRow
	fields Page
	kinds  []value.Kind // of the fields
	labels Page
	script script
	view   []value.Field
}

// A shardReader is an itemReader at one file.
type shardReader struct {
	*itemReader
	table  *table
	part   Report
	script script
}

// readShard reads the rows of a table that has its plan.
func (r *itemReader) readShard(t *table, newConverter func(*guess.Plan) converter) error {
	s := &shardReader{itemReader: r, table: t}
	s.part = Report{Format: t.plan.Format, Spelling: t.plan.CodeSource, IDSource: t.plan.IDSource}
	r.isTentative = r.isTentative || t.plan.Tentative
	err := t.readRows(func(fork *guess.Plan) batch {
		return &itemBatch{shardReader: s, converter: newConverter(fork), plan: fork}
	})
	if err == nil {
		err = s.script.check(true)
	} else if s.script.foreign.N >= s.script.others && !errors.Is(err, errForeign) {
		err = t.blameEncoding(err)
	}
	if err != nil {
		return err
	}
	if r.opts.ID == "" && t.shard.Len() > 0 {
		r.opts.ID = t.plan.IDFlag // for the other shards
	}
	t.judge.DoubtLayout(t.plan)
	t.describe(&s.part)
	r.addShard(&s.part, t.shard, r.isMany)
	return nil
}

func (b *itemBatch) reset() {
	b.rows = b.rows[:0]
	b.kinds = b.kinds[:0]
	b.fields.reset()
	b.labels.reset()
	b.script = script{}
}

func (b *itemBatch) add(row *records.Row) error {
	if row.Fatal {
		return &text.LineError{Line: row.Line, Err: row.Err}
	}
	r := itemRow{line: row.Line, span: row.Span, err: row.Err}
	if r.err == nil {
		r.err = b.check(row)
	}
	var label []byte
	if b.plan.ID != guess.NoColumn && r.err == nil {
		id := row.At(b.plan.ID)
		r.err = checkID(id, b.plan)
		if r.err != nil && b.isTentative {
			r.err = nil
			id = value.Field{}
		}
		label, r.isLegacy = b.script.read(id.Text, row.Line, text.Label)
	}
	b.labels.add(label)
	for column := b.plan.First; column <= b.plan.Last && r.err == nil; column++ {
		b.fields.add(row.At(column).Text)
		b.kinds = append(b.kinds, row.At(column).Kind)
	}
	b.rows = append(b.rows, r)
	return nil
}

func checkID(id value.Field, plan *guess.Plan) error {
	switch {
	case len(id.Text) == 0:
		return errNoID(plan)
	case id.Kind != value.Plain && id.Kind != value.Number:
		return fmt.Errorf("the id in %s is neither a string nor a number: it is %s (-id 0 numbers the rows instead)", plan.IDSource, text.Quote(id.Text))
	}
	return nil
}

func (b *itemBatch) number() {
	for i := range b.rows {
		b.rows[i].number = b.numbered + i
	}
	b.numbered += len(b.rows)
}

func (b *itemBatch) convert() {
	field := 0
	for i := range b.rows {
		r := &b.rows[i]
		if r.err != nil {
			continue
		}
		b.view = b.view[:0]
		for range b.plan.Last - b.plan.First + 1 {
			b.view = append(b.view, value.Field{Text: b.fields.label(field), Kind: b.kinds[field]})
			field++
		}
		r.err = b.converter.convert(r, b.view, &b.script)
		if r.err != nil && errors.As(r.err, new(abortError)) {
			b.rows = b.rows[:i+1]
			return
		}
	}
}

func (b *itemBatch) collect() error {
	shard := b.table.shard
	b.shardReader.script.merge(b.script)
	for i := range b.rows {
		r, label := &b.rows[i], b.labels.label(i)
		if shard.places != nil && shard.uncopyable == nil {
			shard.places.add(r.span)
		}
		isKept, err := b.take(r, label, func() string { return b.table.place(r.line, label) + b.where(shard) })
		if err != nil {
			return err
		}
		if !isKept {
			shard.LeftOut = append(shard.LeftOut, shard.Rows)
		}
		shard.Rows++
		if isKept || errors.As(r.err, new(*omission)) {
			continue
		}

		bad := &Error{Name: shard.Name, Line: r.line, Err: r.err, Row: true}
		if !b.opts.SkipBad {
			bad.Row = b.kept > 0 || slices.ContainsFunc(b.rows, func(r itemRow) bool { return r.err == nil })
			return bad
		}
		b.part.Skipped++
		if len(b.part.Problems) < maxProblems {
			b.part.Problems = append(b.part.Problems, bad)
		}
	}
	if err := b.shardReader.script.check(false); err != nil {
		return err
	}
	return b.flush()
}

// where names a shard in a warning, if there are several.
func (r *itemReader) where(shard *Shard) string {
	if !r.isMany {
		return ""
	}
	return " of " + shard.Name
}

// take counts the next row, which place names, and reports whether it is an item.
func (r *itemReader) take(row *itemRow, label []byte, place func() string) (isKept bool, _ error) {
	r.rows++
	if row.err != nil {
		if abort := (abortError{}); errors.As(row.err, &abort) {
			return false, abort.error
		}
		if reason := (*omission)(nil); errors.As(row.err, &reason) {
			r.omitted.add(reason, place)
		}
		return false, nil
	}
	if r.isTentative && (r.hasLostIDs || len(label) == 0) {
		r.loseIDs()
		label = nil
	}
	if r.kept > 0 && r.IDs.Labelled() != (len(label) > 0) {
		return false, errMixedIDs
	}
	r.kept++
	if len(label) > 0 {
		r.IDs.AddLabel(label)
	}
	if row.isLegacy {
		r.legacy.add(place)
	}
	return true, nil
}

func (r *itemReader) loseIDs() {
	r.hasLostIDs = true
	r.IDs = IDs{}
}

// finish numbers the items if they have no labels, and adds the warnings of the whole input.
func (r *itemReader) finish(leftOut []int) error {
	if r.kept == 0 && r.Skipped > 0 {
		first := r.Problems[0]
		return &Error{Name: first.Name, Line: first.Line, Err: fmt.Errorf("no row is good: %w", first.Err)}
	}
	item, items := "text", "texts"
	if r.kind == guess.Vectors {
		item, items = "id", "ids"
	}
	r.Warnings = r.omitted.appendTo(r.Warnings)
	r.Warnings = r.legacy.appendTo(r.Warnings, item+" is not UTF-8 and is read as Windows-1252", items+" are not UTF-8 and are read as Windows-1252")
	if r.isTentative && (r.hasLostIDs || r.repeats().n > 0) {
		r.loseIDs()
		r.IDSource = ""
	}
	if r.IDs.Labelled() {
		items := r.kind.String()
		r.warnOfRepeats(strings.TrimSuffix(items, "s"), items)
	} else {
		r.IDs.leaveOut(leftOut, r.rows)
	}
	return nil
}

// warnOfRepeats looks for labels that repeat, since whoever deletes duplicates by
// such a label deletes the original too.
func (r *Report) warnOfRepeats(item, items string) {
	r.Warnings = r.repeats().appendTo(r.Warnings, item+" has the id of an earlier one", items+" have the id of an earlier one")
}

// repeats counts the labels that an earlier item has. Equal hashes of 64 bits are proof enough.
func (r *Report) repeats() *tally {
	var repeats tally
	seed := maphash.MakeSeed()
	seen := make([]uint64, r.IDs.Labels()+r.IDs.Labels()/4+1)
	for page := range r.IDs.Pages() {
		for i := range page.Len() {
			hash := max(maphash.Bytes(seed, page.label(i)), 1)
			slot := int(hash % uint64(len(seen)))
			for seen[slot] != 0 && seen[slot] != hash {
				slot = (slot + 1) % len(seen)
			}
			if seen[slot] == hash {
				repeats.add(func() string {
					return text.Quote(page.label(i)) + " (-id names another field, and -id 0 numbers the rows)"
				})
			}
			seen[slot] = hash
		}
	}
	return &repeats
}
