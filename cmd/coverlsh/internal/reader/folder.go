package reader

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/osfile"
)

var (
	errBinary     = &omission{"file is not text and is left out", "files are not text and are left out"}
	errUnreadable = &omission{"file cannot be read and is left out", "files cannot be read and are left out"}
	errAsOneText  = &omission{"file of records counts as one text, since other files lie beside it; -column text reads only the files of records",
		"files of records count as one text each, since other files lie beside them; -column text reads only the files of records"}
)

// A folderReader reads each file of a folder as one text.
type folderReader struct {
	*itemReader
	texts  *Texts
	wanted func(row int) bool // or nil in the first pass
	script script
	first  string // the path of the first file that is foreign
}

func (t *Texts) readFolder(ctx context.Context, newVisitor func() Visitor) (*Texts, error) {
	switch {
	case t.opts.Column != "":
		return nil, Locate(t.Name, errors.New("-column names a field, but each file of a folder is one text, unless it is JSON, CSV or Parquet"))
	case t.opts.ID != "" && t.opts.ID != guess.RowNumbers:
		return nil, Locate(t.Name, errors.New("-id names a field, but the files of a folder go by their paths, or by numbers under -id 0"))
	}
	t.IsFolder = true
	t.Format = "a folder, one text to a file"
	omitted := t.in.listing.omitted.clone()
	for _, e := range t.in.listing.entries {
		where := func() string { return strconv.Quote(e.path) }
		if !e.mode.IsRegular() {
			omitted.add(errSpecial, where)
			continue
		}
		if e.hasRecords() {
			omitted.add(errAsOneText, where)
		}
		t.Files = append(t.Files, e.path)
	}
	t.Warnings = omitted.appendTo(nil)
	if t.opts.Places {
		if err := t.noteFiles(); err != nil {
			return nil, err
		}
	}

	r := &folderReader{itemReader: &itemReader{Report: &t.Report, opts: t.opts, kind: guess.Texts}, texts: t}
	if err := r.read(ctx, newVisitor); err != nil {
		return nil, err
	}
	if r.script.check(true) != nil {
		return nil, Locate(r.first, errForeign)
	}
	t.Rows = r.rows
	if t.opts.Places {
		t.placeFiles()
	}
	return t, t.finish(r.itemReader)
}

func (t *Texts) rereadFolder(ctx context.Context, wanted func(row int) bool, newVisitor func() Visitor) error {
	r := &folderReader{itemReader: &itemReader{opts: t.opts}, texts: t, wanted: wanted}
	return r.read(ctx, newVisitor)
}

func (r *folderReader) read(ctx context.Context, newVisitor func() Visitor) error {
	// The size of a file is unknown until a worker opens it.
	const filesInBatch = 16
	next, files := 0, len(r.texts.Files)
	p := &pipeline{fill: func(w *worker) (more bool) {
		b := w.batch.(*folderBatch)
		for ; next < files && len(b.rows) < filesInBatch; next++ {
			if r.wanted == nil || r.wanted(next) {
				b.rows = append(b.rows, itemRow{number: next})
			}
		}
		if progress := r.texts.in.Progress; progress != nil {
			progress(int64(next), int64(files))
		}
		w.endErr = room.Check()
		return next < files && w.endErr == nil
	}}
	err := p.run(ctx, func(*guess.Plan) batch { return &folderBatch{folderReader: r, visit: newVisitor()} })
	if err != nil {
		return Locate(r.texts.Name, err)
	}
	return nil
}

// A folderBatch reads one file after another into the same memory.
type folderBatch struct {
	*folderReader
	visit   Visitor
	rows    []itemRow
	script  script
	in      *bufio.Reader
	content bytes.Buffer
}

func (b *folderBatch) reset() {
	b.rows = b.rows[:0]
	b.script = script{}
}

func (b *folderBatch) add(*records.Row) error { return nil }

func (b *folderBatch) number() {}

// An unreadableError is why a file is left out.
type unreadableError struct{ cause error }

func (e unreadableError) Error() string { return withoutPath(e.cause).Error() }

func (e unreadableError) Unwrap() error { return errUnreadable }

func (b *folderBatch) convert() {
	for i := range b.rows {
		row := &b.rows[i]
		row.line = row.number // so that the script tells the file
		switch isText, err := b.load(b.texts.Files[row.number]); {
		case err != nil:
			row.err = unreadableError{err}
		case !isText:
			row.err = errBinary
		default:
			row.err = visitText(b.visit, row, bytes.TrimPrefix(b.content.Bytes(), []byte(text.BOM)), &b.script)
		}
	}
}

// load reads no more than the start of a file that is not text.
func (b *folderBatch) load(path string) (isText bool, err error) {
	const start = 8 << 10
	file, err := osfile.Open(path)
	if err != nil {
		return false, err
	}
	defer file.Close() //nolint:errcheck // only read
	if b.in == nil {
		b.in = bufio.NewReaderSize(nil, 64<<10) // text.Decompress takes over one of this size
	}
	b.in.Reset(file)
	content, err := text.Decompress(b.in)
	if err != nil {
		return false, err
	}
	decoded := text.Decode(content.Reader, b.opts.Encoding)
	b.content.Reset()
	_, err = b.content.ReadFrom(io.LimitReader(decoded, start))
	if text.LooksBinary(b.content.Bytes()) {
		return false, nil
	}
	for size := start; err == nil && b.content.Len() == size && size <= text.MaxProse; size = min(2*size, text.MaxProse+1) {
		if err = text.NeedText(size); err == nil {
			_, err = b.content.ReadFrom(io.LimitReader(decoded, int64(min(size, text.MaxProse+1-size))))
		}
	}
	if b.content.Len() > text.MaxProse {
		return false, fmt.Errorf("it is over the limit of %d MiB", text.MaxProse>>20)
	}
	return true, err
}

func (b *folderBatch) collect() error {
	if b.wanted != nil {
		return b.checkAgain()
	}
	if b.folderReader.script.foreign.N == 0 && b.script.foreign.N > 0 {
		b.first = b.texts.Files[b.script.foreign.First]
	}
	b.folderReader.script.merge(b.script)
	for i := range b.rows {
		row := &b.rows[i]
		path := b.texts.Files[row.number]
		var label []byte
		if b.opts.ID == "" {
			label = []byte(path)
		}
		isKept, err := b.take(row, label, func() string {
			if cause := (unreadableError{}); errors.As(row.err, &cause) {
				return fmt.Sprintf("%q (%v)", path, cause)
			}
			return strconv.Quote(path)
		})
		if err != nil {
			return err
		}
		if !isKept {
			b.texts.LeftOut = append(b.texts.LeftOut, row.number)
		}
	}
	return nil
}

// checkAgain is collect for a later pass, in which each file must still be a text.
func (b *folderBatch) checkAgain() error {
	for _, row := range b.rows {
		if abort := (abortError{}); errors.As(row.err, &abort) {
			return abort.error
		}
		if row.err != nil && !errors.Is(row.err, ErrNoWords) {
			return fmt.Errorf("%q: %w", b.texts.Files[row.number], errChanged)
		}
	}
	return nil
}
