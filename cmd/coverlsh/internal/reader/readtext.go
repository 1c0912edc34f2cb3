package reader

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/convert"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

func (f *File) readText(in *bufio.Reader, head []byte, size int64, judge *guess.Judge) error {
	in, encoding := text.Decode(in, head)
	// A failed Peek fails again when the text is read.
	if mark, _ := in.Peek(len(text.BOM)); string(mark) == text.BOM {
		_, _ = in.Discard(len(mark)) // it is in the buffer
	}
	head, _ = in.Peek(in.Size())
	isJSON, isYAML := records.StartsLikeJSON(head), text.LooksLikeYAML(head[:min(len(head), text.SniffSize)])

	var lines convert.HexLines
	settled, err := false, error(nil)
	if judge.Notation <= value.Hex {
		settled, err = lines.Read(in, size, judge.Bits)
	}
	switch {
	case err != nil:
	case settled:
		reading := lines.Reading()
		f.Format, f.Spelling, f.Width, f.Codes = "text, "+records.WholeLine.String(), reading.Spelling, reading.Width, lines.Codes
	default:
		w := text.NewWindow(io.MultiReader(lines.Replay(), in), size)
		w.CutAtCommas = isJSON
		err = (&tableReader{File: f, judge: judge}).read(w)
	}
	if isYAML && (err != nil || f.Len() == 0 || f.Skipped > 0 && !judge.SkipBad) {
		return text.ErrYAML
	}
	if encoding != "" {
		f.Format += ", " + encoding
	}
	return err
}

// A tableReader reads a text that has rows and fields.
type tableReader struct {
	*File
	judge *guess.Judge
	plan  *guess.Plan
	codes *convert.Column

	empty      guess.Count // the rows that have no code
	emptyLabel []byte      // of the first
	legacy     guess.Count // the labels that are not UTF-8
}

func (t *tableReader) read(w *text.Window) error {
	reading, err := t.judgeText(w)
	if reading == nil {
		return err
	}
	switch firstBad, _ := t.convert(reading); {
	case firstBad != nil && !t.judge.SkipBad:
		firstBad.Row = t.Len() >= t.Skipped-t.empty.N
		return firstBad
	case t.Len() == 0:
		return &Error{Line: firstBad.Line, Err: fmt.Errorf("no row is good: %w", firstBad.Err)}
	}
	t.judge.Doubt(t.plan, reading, &t.codes.Tally, t.Codes)
	t.warn()
	return nil
}

var errAllEmpty = errors.New("there are no codes: every row's is empty or null")

// needMoreRows asks now and then whether there is memory to go on after so many rows. The checks of
// the input do not cover the rows of a sample or of JSON's columns, which are read before any is taken.
func needMoreRows(rows int) error {
	// The blocks that hold the codes grow with the rows, up to a bound.
	const rowsPerCheck, rowBytes, mostBytes = 1 << 13, 32, 8 << 20
	if rows%rowsPerCheck != 0 {
		return nil
	}
	return room.Need(min(rowBytes*int64(rows), mostBytes))
}

// judgeText takes all the rows, and returns how their codes are spelled, or nil if there are none.
func (t *tableReader) judgeText(w *text.Window) (_ *guess.Reading, err error) {
	if t.plan, err = t.judge.Plan(w); err != nil {
		return nil, err
	}
	t.Format, t.IDSource, t.codes = t.plan.Format, t.plan.IDSource, convert.NewColumn(t.plan.Form)
	rows := 0
	for row := range t.plan.Rows(w) {
		if err := t.judge.Stops(row); err != nil {
			return nil, err
		}
		t.addRow(row)
		rows++
		if err := needMoreRows(rows); err != nil {
			return nil, err
		}
	}
	switch {
	case w.Err != nil:
		return nil, w.Err
	case t.codes.Len() == 0:
		t.Width = t.plan.FPSWidth()
		return nil, t.judge.Empty(t.plan)
	case t.codes.Len() == t.empty.N:
		return nil, errAllEmpty
	}
	reading, err := t.judge.Read(t.plan, &t.codes.Tally, t.codes.Tokens())
	if err == nil {
		err = needCodes(t.codes.Len(), reading.Bits)
	}
	if err != nil {
		return nil, err
	}
	return reading, nil
}

func (t *tableReader) addRow(row *records.Row) {
	for len(row.Fields) <= max(t.plan.Last, t.plan.ID) {
		row.Fields = append(row.Fields, value.Field{})
	}
	if t.plan.ID == guess.NoColumn {
		t.add(row, nil)
		return
	}
	id, added := row.Fields[t.plan.ID], t.codes.Len()
	if t.plan.Grouped && id.Kind == value.Nested {
		for _, member := range records.Members(id) {
			t.add(row, member.Text)
		}
		id.Text = nil
	}
	if t.codes.Len() == added {
		t.add(row, id.Text)
	}
}

// add keeps the code and label of a row, good or bad, so that they stay in step.
func (t *tableReader) add(row *records.Row, label []byte) {
	code := row.Fields[t.plan.First : t.plan.Last+1]
	if t.plan.ID != guess.NoColumn {
		var legacy bool
		if label, legacy = text.Label(label); legacy {
			t.legacy.Add(row.Line)
		}
		t.IDs.AddLabel(label)
	}
	switch {
	case row.Err != nil:
		t.codes.AddBad(row.Line, row.Err)
	case t.plan.ID != guess.NoColumn && len(label) == 0 && !convert.IsEmpty(code):
		t.codes.AddBad(row.Line, fmt.Errorf("the id is missing from %s (-id 0 numbers the rows instead)", t.IDSource))
	case t.codes.Add(row.Line, code):
		t.plan.Watch(row, label)
	default:
		if t.empty.Add(row.Line); t.empty.N == 1 {
			t.emptyLabel = bytes.Clone(label)
		}
	}
}

// convert sets the codes, and leaves out the ids of the rows that have none. It returns the
// first of those that is bad and not just empty, and the number of codes before it.
func (t *tableReader) convert(reading *guess.Reading) (firstBad *Error, goodBefore int) {
	const maxProblems = 5
	if t.Width, t.Spelling = reading.Width, reading.Spelling; t.plan.CodeSource != "" {
		t.Spelling += " in " + t.plan.CodeSource
	}
	var leftOut []int
	t.Codes = t.codes.Codes(reading, func(row, line int, err error) {
		if firstBad == nil && !errors.Is(err, convert.ErrEmpty) {
			firstBad, goodBefore = &Error{Line: line, Err: err}, row-len(leftOut)
		}
		leftOut = append(leftOut, row)
		if t.judge.SkipBad && len(t.Problems) < maxProblems {
			t.Problems = append(t.Problems, &Error{Name: t.Name, Line: line, Err: err})
		}
	})
	t.Skipped = len(leftOut)
	t.IDs.leaveOut(leftOut, t.codes.Len())
	return firstBad, goodBefore
}

func (t *tableReader) warn() {
	if t.empty.N > 0 && !t.judge.SkipBad {
		first := fmt.Sprintf("on line %d", t.empty.First)
		if len(t.emptyLabel) > 0 {
			first = text.Quote(t.emptyLabel) + ", " + first
		}
		if t.empty.N == 1 {
			t.judge.Warn("1 row has an empty or null code and is left out: %s", first)
		} else {
			t.judge.Warn("%d rows have an empty or null code and are left out; the first is %s", t.empty.N, first)
		}
	}
	if t.legacy.N > 0 {
		t.judge.Warn("the id on line %d is not UTF-8; such ids are read as Windows-1252", t.legacy.First)
	}
}
