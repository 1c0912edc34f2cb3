package reader

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/convert"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A Pipe is a reader whose writer may be waiting for answers.
type Pipe interface {
	io.Reader
	// Pauses reports whether nothing comes for the given time, not even the end.
	Pauses(time.Duration) bool
}

const (
	// pause is long enough that a file which is merely piped in is judged as it would be on disk.
	pause = 50 * time.Millisecond
	// longestWait serves a writer that is slow but never pauses.
	longestWait = time.Second
	// mostHead is as much as Read plans a text from.
	mostHead = 8 << 20
)

// Follow reads lines of text as they come, to be compared with base. It judges the columns and the
// spelling from those before the first pause that are enough for that, and unifies them with base.
// Then it calls each with the new rows, or with warnings alone, whenever it has to wait for more.
//
// If the input ends before that, or cannot be read a line at a time, it returns a reader of all the
// input in place of that, for Read.
func Follow(name string, p Pipe, opts Options, base *File, each func(*File) error) (whole io.Reader, _ error) {
	var head bytes.Buffer
	fresh := false    // a line has ended since the head was last judged
	warned := false   // that the lines so far are not enough
	var due time.Time // when to judge it even without a pause
	for buffer := make([]byte, 64<<10); ; {
		n, err := p.Read(buffer)
		if head.Len() == 0 {
			due = time.Now().Add(longestWait)
		}
		head.Write(buffer[:n])
		whole = io.MultiReader(bytes.NewReader(head.Bytes()), p)
		if err != nil || mayBeBinary(head.Bytes(), buffer[:n]) {
			return whole, nil // a pipe repeats its error
		}
		full := head.Len() >= mostHead
		if fresh = fresh || bytes.IndexByte(buffer[:n], '\n') >= 0; !full && (!fresh || time.Now().Before(due) && !p.Pauses(pause)) {
			continue
		}
		fresh, due = false, time.Now().Add(longestWait)
		start := bytes.TrimPrefix(head.Bytes(), []byte(text.BOM))
		f := newFollower(name, opts, each)
		switch err := f.judgeHead(start[:bytes.LastIndexByte(start, '\n')+1], base, full); {
		case err == nil:
			return nil, f.follow(io.MultiReader(bytes.NewReader(start), p))
		case full:
			return whole, nil
		case !warned && !errors.Is(err, errEarly):
			warned = true
			if err := each(&File{Report: Report{Name: name, Warnings: []string{"no line is answered until more have come: " + err.Error()}}}); err != nil {
				return nil, err
			}
		}
	}
}

// mayBeBinary is true of compressed data, binary formats, an index and wide text, by their first bytes or a NUL.
func mayBeBinary(head, latest []byte) bool {
	return len(head) > 0 && bytes.IndexByte([]byte("\x1f\x89\x93\xfe\xff"), head[0]) >= 0 ||
		bytes.HasPrefix(head, []byte("\x28\xb5")) || bytes.IndexByte(latest, 0) >= 0
}

// A follower converts a text in bursts, all by one plan and one reading, and in one way to the width of base.
type follower struct {
	codeReader
	judge   *guess.Judge
	batch   *codeBatch
	each    func(*File) error
	reading *guess.Reading
	head    *File  // once unified
	rows    uint64 // before this burst

	source io.Reader
	failed error // in a burst
}

func newFollower(name string, opts Options, each func(*File) error) *follower {
	t := &table{source: &source{name: name, ctx: context.Background(), shard: &Shard{}}, opts: opts, judge: opts.judge(guess.Codes)}
	return &follower{codeReader: codeReader{File: &File{Report: Report{Name: name}}, table: t}, judge: t.judge, each: each}
}

// errEarly means that no row of data has come yet.
var errEarly = errors.New("no row yet")

// judgeHead sets the plan and the reading, or says why it cannot. A full head is as much as Read goes by.
func (f *follower) judgeHead(head []byte, base *File, full bool) (err error) {
	if err = f.table.planText(f.table.opts.Encoding.Reader(bytes.NewReader(head))); err == nil {
		f.reading, err = f.judgeRows()
	}
	switch {
	case err == nil && f.reading == nil && len(f.judge.Warnings) > 0: // it may be a bad code and no header
		return errors.New(f.judge.Warnings[0])
	case errors.Is(err, records.ErrCutShort), errors.Is(err, errAllEmpty), err == nil && f.reading == nil:
		return errEarly
	case err != nil:
		return err
	case f.table.plan.Shaky && !full:
		return errors.New("these few do not show which column has the ids (-column and -id settle it; -id 0 numbers the rows)")
	}
	f.reading.Extend(&f.codes.Tally, base.Bits)
	if bad, _ := f.convert(f.reading); f.Len() == 0 { // else bad rows are reported in their burst
		return fmt.Errorf("line %d: %w", bad.Line, bad.Err)
	}
	f.judge.Doubt(f.table.plan, f.reading, &f.codes.Tally, f.Codes)
	if err := f.pin(f.judge.Bits); err != nil {
		return err
	}
	trial := *base // which a failure may have changed
	if _, err := Unify(&trial, f.File); err != nil {
		return err
	}
	*base, f.head, f.judge.Warnings = trial, f.File, append(f.judge.Warnings, f.Warnings...)
	for bit := range f.reading.Bits {
		place := bit
		if f.place != nil {
			place = f.place(bit)
		}
		if f.LostLength && guess.IsPubChemLength(bit) {
			continue
		}
		if place < 0 || place >= f.Bits {
			if f.reading.Spare == nil {
				f.reading.Spare = make([]uint64, codeconv.Words(f.reading.Bits))
			}
			f.reading.Spare[bit/64] |= 1 << (bit % 64)
		}
	}
	return nil
}

func (f *follower) follow(r io.Reader) error {
	f.source = f.table.opts.Encoding.Reader(r)
	f.batch = f.newBatch(f.table.plan.Fork())
	f.begin()
	w := text.NewWindow(f, 0, 0)
	for row := range f.table.plan.Rows(w) {
		if f.failed != nil {
			return f.failed
		}
		if err := f.batch.add(row); err != nil {
			f.flush()
			return cmp.Or(f.failed, error(Locate(f.Name, err)))
		}
	}
	if f.flush(); f.failed == nil && w.Err != nil {
		return Locate(f.Name, w.Err)
	}
	return f.failed
}

func (f *follower) begin() {
	f.File = &File{Report: Report{Name: f.Name, IDSource: f.IDSource}}
	f.codeRows = codeRows{codes: convert.NewColumn(f.table.plan.Form)}
	f.batch.reset()
	f.batch.plan.ResetWatch()
}

// Read is called when the rows so far have been taken, and so ends a burst.
func (f *follower) Read(p []byte) (int, error) {
	if f.flush(); f.failed != nil {
		return 0, f.failed
	}
	return f.source.Read(p)
}

func (f *follower) flush() {
	if f.failed != nil || f.batch.codes.Len() == 0 {
		return
	}
	defer f.begin()
	if err := f.batch.collect(); err != nil {
		f.failed = Locate(f.Name, err)
		return
	}
	bad, goodBefore := f.convert(f.reading)
	if bad != nil && !f.judge.SkipBad {
		bad.Row, f.failed = true, Locate(f.Name, bad)
		f.Codes = f.Codes[:goodBefore*codeconv.Words(f.Bits)]
	}
	if f.head.LostLength {
		f.Codes = guess.WithoutPubChemLength(f.Codes)
		f.Bits = guess.PubChemBits
	}
	if f.head.place != nil {
		f.Codes = codeconv.Move(f.Codes, f.Bits, f.head.Bits, f.head.place)
	} else {
		f.Codes = codeconv.Resize(f.Codes, f.Bits, f.head.Bits)
	}
	f.Width, f.IDs.First = f.head.Width, f.rows
	for i := range f.IDs.Numbers {
		f.IDs.Numbers[i] += f.rows
	}
	f.rows += uint64(f.codes.Len())
	f.warn()
	f.Warnings, f.judge.Warnings = f.judge.Warnings, nil
	f.failed = cmp.Or(f.each(f.File), f.failed)
}
