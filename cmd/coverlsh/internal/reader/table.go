package reader

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// usualCommands are those that advice quotes where Options.Command is empty.
var usualCommands = [...]string{
	guess.Codes:   "coverlsh pairs -r 3 -",
	guess.Texts:   "coverlsh pairs -jaccard 0.8 -",
	guess.Vectors: "coverlsh pairs -cosine 0.95 -",
}

// A table is a file on its way to rows of fields.
type table struct {
	*source
	opts   Options
	judge  *guess.Judge
	format *binaryFormat // or nil for a text

	text   *text.Decoded
	offset int64  // of the text that is still to be read
	head   []byte // its start

	plan   *guess.Plan
	window *text.Window // nil for a binary format
}

// newTable tells the format of a file, and refuses one that is not read.
func newTable(s *source, kind guess.Kind, opts Options) (*table, error) {
	s.shard = &Shard{Name: s.name, Packing: s.Packing, file: s.file}
	t := &table{source: s, opts: opts, judge: opts.judge(kind)}
	head, err := s.Peek(s.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	t.format = formatOf(s.name, head)
	if t.format != nil {
		t.shard.format = t.format
		return t, nil
	}
	if err := text.RefuseForeign(head, s.path, cmp.Or(opts.Command, usualCommands[kind])); err != nil {
		return nil, err
	}

	t.text = text.Decode(s.Reader, opts.Encoding)
	// A failed Peek fails again when the text is read.
	if mark, _ := t.text.Peek(len(text.BOM)); string(mark) == text.BOM {
		_, _ = t.text.Discard(len(mark)) // it is in the buffer
		t.offset = int64(len(mark))
	}
	head, _ = t.text.Peek(t.text.Size())
	t.head = append(t.head, head...)
	if kind == guess.Texts && text.LooksBinary(t.head) {
		return nil, errNotText
	}
	t.shard.IsText = true
	t.shard.encoding = t.text.Encoding
	if opts.Places {
		t.shard.places = &places{}
	}
	return t, nil
}

var errNotText = errors.New("this is not text; texts are read from JSON, CSV, Parquet, lines of text, or a folder of files")

// errHoldsNone refuses a binary format that is not for the kind of item at hand.
func (t *table) errHoldsNone() error {
	if t.judge.Kind == guess.Texts {
		return fmt.Errorf("this is not text, but %s", t.format.name)
	}
	return fmt.Errorf("this is %s, from which no %v are read", t.format.name, t.judge.Kind)
}

// makePlan judges the rows by the first of them.
func (t *table) makePlan() (err error) {
	if t.format == nil {
		return t.planText(t.text)
	}
	if t.format.table == nil {
		return t.errHoldsNone()
	}
	rows, err := t.format.table(t.source)
	if err == nil {
		t.plan, err = t.judge.PlanTable(rows)
	}
	return err
}

// planText is makePlan for the rest of a text.
func (t *table) planText(r io.Reader) (err error) {
	w := text.NewWindow(r, t.offset, t.size)
	w.Prose = t.judge.Kind == guess.Texts
	w.CutAtCommas = !t.judge.Lines && records.StartsLikeJSON(t.head)
	if len(t.head) > 0 && text.BlankLines(t.head) > len(t.head)/2 {
		w.CutAtCommas = true // until the first line shows what follows
		w.SkipBlankLines()
		w.CutAtCommas = !t.judge.Lines && records.StartsLikeJSON(w.Text)
	}
	t.window = w
	if t.plan, err = t.judge.Plan(w); err != nil {
		return t.blameEncoding(err)
	}
	t.shard.uncopyable = t.plan.Copyable()
	return nil
}

// blameEncoding adds to an error that may come from reading a text in the wrong encoding.
func (t *table) blameEncoding(err error) error {
	if !text.IsForeign(t.head) || text.LooksBinary(t.head) {
		return err
	}
	located := Locate(t.name, err)
	located.Err = fmt.Errorf("%w; also, %w", located.Err, errForeign)
	return located
}

var errForeign = errors.New("the text is not UTF-8, and does not look like Windows-1252; " +
	"give its encoding with -encoding, such as gbk, shift-jis, euc-kr or windows-1251")

// place names a row in a warning.
func (t *table) place(line int, label []byte) string {
	where := fmt.Sprintf("on line %d", line)
	if t.format != nil {
		where = fmt.Sprintf("in row %d", line)
	}
	if len(label) == 0 {
		return where
	}
	return text.Quote(label) + ", " + where
}

// describe completes a report of the file, once it has been read.
func (t *table) describe(r *Report) {
	if t.text != nil {
		if name := t.text.Encoding.String(); name != "" {
			r.Format += ", " + name
		}
		if doubt := t.text.Doubt(); doubt != "" {
			t.judge.Warn("%s", doubt)
		}
	}
	switch t.Compression {
	case "":
	case "gzip":
		r.Format += ", gzipped"
	default:
		r.Format += ", compressed with " + t.Compression
	}
	r.Warnings = t.judge.Warnings
	t.shard.IsGuess = t.judge.DoubtsColumn
	if t.plan != nil && t.shard.uncopyable == nil {
		t.shard.uncopyable = t.plan.Separable(t.shard.Rows)
	}
}

// A script is the evidence on the encoding of the fields that are read. Only those that are not
// ASCII count.
type script struct {
	legacy  guess.Count // the fields that are not UTF-8
	foreign guess.Count // those of them that are not like Windows-1252 either
	others  int         // all but the foreign ones
}

// read returns a field in UTF-8, by text.Label or text.ToUTF8, and whether it was not.
func (s *script) read(field []byte, line int, convert func([]byte) ([]byte, bool)) (_ []byte, isLegacy bool) {
	if text.IsASCII(field) {
		return field, false
	}
	converted, isLegacy := convert(field)
	if isLegacy {
		s.legacy.Add(line)
	}
	if isLegacy && text.IsForeign(field) {
		s.foreign.Add(line)
	} else {
		s.others++
	}
	return converted, isLegacy
}

func (s *script) merge(later script) {
	s.legacy.Merge(later.legacy)
	s.foreign.Merge(later.foreign)
	s.others += later.others
}

// check returns an error if half of the fields are foreign. Before the end, that takes many of them.
func (s *script) check(atEnd bool) error {
	const many = 1000
	if s.foreign.N >= max(s.others, 1) && (atEnd || s.foreign.N > many+2*s.others) {
		return &text.LineError{Line: s.foreign.First, Err: errForeign}
	}
	return nil
}
