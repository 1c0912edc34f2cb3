package reader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/sys/cpu"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/convert"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

// readText reads the codes of a text, by a short cut as long as it has nothing but lines of hex.
func (f *File) readText(t *table) error {
	var lines convert.HexLines
	settled, err := false, error(nil)
	if t.judge.Notation <= value.Hex {
		settled, err = lines.Read(t.text.Reader, t.size, t.judge.Bits)
	}
	switch {
	case err != nil:
	case settled:
		f.takeHexLines(t, &lines)
	default:
		if err = t.planText(io.MultiReader(lines.Replay(), t.text)); err == nil {
			err = (&codeReader{File: f, table: t}).read()
		}
	}
	isUnread := err != nil || f.Len() == 0 || f.Skipped > 0 && !t.judge.SkipBad
	if isUnread && text.LooksLikeYAML(t.head[:min(len(t.head), text.SniffSize)]) {
		return text.ErrYAML
	}
	return err
}

func (f *File) takeHexLines(t *table, lines *convert.HexLines) {
	reading := lines.Reading()
	f.Format = "text, " + records.WholeLine.String()
	f.Spelling = reading.Spelling
	f.Width = reading.Width
	f.Codes = lines.Codes
	t.shard.Rows = f.Len()
	if places := t.shard.places; places != nil {
		line, all := lines.Size() // the last line may lack its end
		for row := range int64(f.Len()) {
			start := row * int64(line)
			places.add(records.Span{Start: t.offset + start, End: t.offset + min(start+int64(line), all)})
		}
	}
}

// A codeReader reads a table of codes. They can be converted only once all have shown how they are spelled.
type codeReader struct {
	*File
	table *table
	codeRows
}

// codeRows is what some rows have given, good or bad. Their codes and labels stay in step.
type codeRows struct {
	codes      *convert.Column
	empty      guess.Count // the rows that have no code
	emptyLabel []byte      // of the first
	script     script      // of the labels
}

func (r *codeReader) read() error {
	reading, err := r.judgeRows()
	if reading == nil {
		return err
	}
	switch firstBad, _ := r.convert(reading); {
	case firstBad != nil && !r.table.judge.SkipBad:
		firstBad.Row = r.Len() >= r.Skipped-r.empty.N
		return firstBad
	case r.Len() == 0:
		return &Error{Line: firstBad.Line, Err: fmt.Errorf("no row is good: %w", firstBad.Err)}
	}
	r.table.judge.Doubt(r.table.plan, reading, &r.codes.Tally, r.Codes)
	r.warn()
	return nil
}

var errAllEmpty = errors.New("there are no codes: every row's is empty or null")

// judgeRows takes all the rows, and returns how their codes are spelled, or nil if there are none.
func (r *codeReader) judgeRows() (*guess.Reading, error) {
	plan, judge := r.table.plan, r.table.judge
	r.Format = plan.Format
	r.IDSource = plan.IDSource
	r.kind = plan.Type
	r.codes = convert.NewColumn(plan.Form)
	err := r.table.readRows(func(fork *guess.Plan) batch { return r.newBatch(fork) })
	if err == nil {
		err = r.script.check(true)
	}
	switch {
	case err != nil:
		return nil, err
	case r.codes.Len() == 0:
		r.Width = plan.FPSWidth()
		return nil, judge.Empty(plan)
	case r.codes.Len() == r.empty.N:
		return nil, errAllEmpty
	}
	reading, err := judge.Read(plan, &r.codes.Tally, r.codes.Tokens())
	if err == nil {
		err = needCodes(r.codes.Len(), reading.Bits)
	}
	if err != nil {
		return nil, err
	}
	return reading, nil
}

// convert sets the codes, and leaves out the ids of the rows that have none. It returns the
// first of those that is bad and not just empty, and the number of codes before it.
func (r *codeReader) convert(reading *guess.Reading) (firstBad *Error, goodBefore int) {
	r.Width = reading.Width
	r.Spelling = reading.Spelling
	if source := r.table.plan.CodeSource; source != "" {
		r.Spelling += " in " + source
	}
	var faults convert.Faults
	r.Codes, faults = r.codes.Codes(reading)
	leftOut := faults.Rows
	if bad := faults.FirstBad; bad != nil {
		firstBad = &Error{Line: bad.Line, Err: bad.Err}
		goodBefore = bad.Row - slices.Index(leftOut, bad.Row)
	}
	for _, fault := range faults.First {
		if r.table.judge.SkipBad {
			r.Problems = append(r.Problems, &Error{Name: r.Name, Line: fault.Line, Err: fault.Err})
		}
	}
	r.Skipped = len(leftOut)
	r.IDs.slab = nil // no label follows, and only its pages should keep it
	r.IDs.leaveOut(leftOut, r.codes.Len())
	r.table.shard.Rows = r.codes.Len()
	r.table.shard.LeftOut = leftOut
	return firstBad, goodBefore
}

func (r *codeReader) warn() {
	judge := r.table.judge
	if r.empty.N > 0 && !judge.SkipBad {
		first := r.table.place(r.empty.First, r.emptyLabel)
		if r.empty.N == 1 {
			judge.Warn("1 row has an empty or null code and is left out: %s", first)
		} else {
			judge.Warn("%d rows have an empty or null code and are left out; the first is %s", r.empty.N, first)
		}
	}
	if r.script.legacy.N > 0 {
		judge.Warn("the id %s is not UTF-8; such ids are read as Windows-1252", r.table.place(r.script.legacy.First, nil))
	}
}

// A codeBatch is a batch of the rows of a codeReader.
type codeBatch struct {
	_      cpu.CacheLinePad // each worker has one, and writes to it for each row
	reader *codeReader
	plan   *guess.Plan
	codeRows
	labels Page
	spans  []records.Span
}

func (r *codeReader) newBatch(fork *guess.Plan) *codeBatch {
	return &codeBatch{reader: r, plan: fork, codeRows: codeRows{codes: convert.NewColumn(fork.Form)}}
}

func (b *codeBatch) reset() {
	b.codes.Reset()
	b.codeRows = codeRows{codes: b.codes}
	b.labels.reset()
	b.spans = b.spans[:0]
}

func (b *codeBatch) add(row *records.Row) error {
	table := b.reader.table
	if row.Err != nil {
		if err := table.judge.Stops(row); err != nil {
			return err
		}
	}
	if table.shard.places != nil && table.shard.uncopyable == nil {
		b.spans = append(b.spans, row.Span)
	}
	for len(row.Fields) <= max(b.plan.Last, b.plan.ID) {
		row.Fields = append(row.Fields, value.Field{})
	}
	if b.plan.ID == guess.NoColumn {
		b.addCode(row, nil)
		return nil
	}
	id, added := row.Fields[b.plan.ID], b.codes.Len()
	if b.plan.Grouped && id.Kind == value.Nested {
		for _, member := range records.Members(id) {
			b.addCode(row, member.Text)
		}
		id.Text = nil
	}
	if b.codes.Len() == added {
		b.addCode(row, id.Text)
	}
	return nil
}

func (b *codeBatch) addCode(row *records.Row, label []byte) {
	code := row.Fields[b.plan.First : b.plan.Last+1]
	if b.plan.ID != guess.NoColumn {
		label, _ = b.script.read(label, row.Line, text.Label)
		b.labels.add(label)
	}
	switch {
	case row.Err != nil:
		b.codes.AddBad(row.Line, row.Err)
	case b.plan.ID != guess.NoColumn && len(label) == 0 && !convert.IsEmpty(code):
		b.codes.AddBad(row.Line, errNoID(b.plan))
	case b.codes.Add(row.Line, code):
		b.plan.Watch(row, label)
	default:
		b.empty.Add(row.Line)
		if b.empty.N == 1 {
			b.emptyLabel = bytes.Clone(label)
		}
	}
}

func errNoID(plan *guess.Plan) error {
	return fmt.Errorf("the id is missing from %s (-id 0 numbers the rows instead)", plan.IDSource)
}

func (b *codeBatch) number() {}

func (b *codeBatch) convert() {}

func (b *codeBatch) collect() error {
	r := b.reader
	before := r.codes.Len()
	r.codes.Append(b.codes)
	r.IDs.addCopy(b.labels)
	for _, span := range b.spans {
		r.table.shard.places.add(span)
	}
	if r.empty.N == 0 {
		r.emptyLabel = b.emptyLabel
	}
	r.empty.Merge(b.empty)
	r.script.merge(b.script)
	if err := r.script.check(false); err != nil {
		return err
	}

	// The checks of the input do not cover the rows of a sample, which is read before any is taken.
	// The blocks that hold the codes grow with the rows, up to a bound.
	const rowsPerCheck, rowBytes, mostBytes = 1 << 13, 32, 8 << 20
	if before/rowsPerCheck == r.codes.Len()/rowsPerCheck {
		return nil
	}
	return room.Need(min(rowBytes*int64(r.codes.Len()), mostBytes))
}
