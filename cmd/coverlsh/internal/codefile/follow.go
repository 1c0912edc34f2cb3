package codefile

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"time"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/convert"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/text"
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
	// mostHead is as much as Read plans a text from.
	mostHead = 8 << 20
)

// Follow reads lines of text as they come. It judges the columns and the spelling from those before
// the first pause, and calls each with the new rows whenever it has to wait for more. They are to meet
// codes of the given width.
//
// If the input ends before a pause, or cannot be read a line at a time, it returns a reader of all
// the input in place of that, for Read.
func Follow(name string, p Pipe, opts Options, bits int, each func(*File) error) (whole io.Reader, _ error) {
	var head bytes.Buffer
	fresh := false // a line has ended since the head was last judged
	for buffer := make([]byte, 64<<10); ; {
		n, err := p.Read(buffer)
		head.Write(buffer[:n])
		whole = io.MultiReader(bytes.NewReader(head.Bytes()), p)
		if err != nil || mayBeBinary(head.Bytes(), buffer[:n]) {
			return whole, nil // a pipe repeats its error
		}
		full := head.Len() >= mostHead
		if fresh = fresh || bytes.IndexByte(buffer[:n], '\n') >= 0; !full && (!fresh || !p.Pauses(pause)) {
			continue
		}
		fresh = false
		start := bytes.TrimPrefix(head.Bytes(), []byte(text.BOM))
		f := &follower{tableReader: tableReader{judge: opts.judge()}, name: name, each: each}
		switch ready, err := f.judgeHead(start[:bytes.LastIndexByte(start, '\n')+1], bits); {
		case full && (err != nil || !ready):
			return whole, nil
		case err != nil:
			return nil, Locate(name, err)
		case ready:
			return nil, f.follow(io.MultiReader(bytes.NewReader(start), p))
		}
	}
}

// mayBeBinary is true of gzip, .npy, FAISS, an index and wide text, by their first byte or a NUL.
func mayBeBinary(head, latest []byte) bool {
	return len(head) > 0 && bytes.IndexByte([]byte("\x1f\x89\x93\xfe\xff"), head[0]) >= 0 || bytes.IndexByte(latest, 0) >= 0
}

// A follower converts a text in bursts, all by one plan and one reading.
type follower struct {
	tableReader
	name    string
	each    func(*File) error
	reading *guess.Reading
	rows    uint64 // before this burst

	source io.Reader
	failed error // in a burst
}

// judgeHead sets the plan and the reading, unless more lines are needed for that.
func (f *follower) judgeHead(head []byte, bits int) (ready bool, err error) {
	f.File = &File{}
	f.reading, err = f.judgeText(text.NewWindow(bytes.NewReader(head), 0))
	if errors.Is(err, guess.ErrNoCodes) || errors.Is(err, errAllEmpty) || errors.Is(err, records.ErrCutShort) {
		return false, nil
	} else if f.reading == nil {
		return false, err
	}
	codes := f.codes.Codes(f.reading, func(int, int, error) {}) // bad rows are reported in their burst
	f.judge.Doubt(f.plan, f.reading, &f.codes.Tally, codes)
	f.reading.Extend(&f.codes.Tally, bits)
	return true, nil
}

func (f *follower) follow(r io.Reader) error {
	f.source = r
	f.begin()
	w := text.NewWindow(f, 0)
	for row := range f.plan.Rows(w) {
		if err := f.judge.Stops(row); err != nil && f.failed == nil {
			f.flush()
			f.failed = cmp.Or(f.failed, error(Locate(f.name, err)))
		}
		if f.failed != nil {
			return f.failed
		}
		f.addRow(row)
	}
	if f.flush(); f.failed == nil && w.Err != nil {
		return Locate(f.name, w.Err)
	}
	return f.failed
}

func (f *follower) begin() {
	f.tableReader = tableReader{File: &File{Name: f.name}, judge: f.judge, plan: f.plan, codes: convert.NewColumn(f.plan.Form)}
}

// Read is called when the rows so far have been taken, and so ends a burst.
func (f *follower) Read(p []byte) (int, error) {
	if f.flush(); f.failed != nil {
		return 0, f.failed
	}
	return f.source.Read(p)
}

func (f *follower) flush() {
	if f.failed != nil || f.codes.Len() == 0 {
		return
	}
	defer f.begin()
	if bad := f.convert(f.reading); bad != nil && !f.judge.SkipBad {
		bad.Row, f.failed = true, Locate(f.name, bad)
		return
	}
	f.IDs.First = f.rows
	for i := range f.IDs.Numbers {
		f.IDs.Numbers[i] += f.rows
	}
	f.rows += uint64(f.codes.Len())
	f.warn()
	f.Warnings, f.judge.Warnings = f.judge.Warnings, nil
	if err := f.pin(f.judge.Bits); err != nil {
		f.failed = Locate(f.name, err)
		return
	}
	f.failed = f.each(f.File)
}
