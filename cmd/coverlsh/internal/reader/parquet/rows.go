package parquet

import (
	"iter"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// Format names the format.
func (f *File) Format() string { return "Parquet" }

// Names returns the names of the fields. Those of a struct's members are joined to its own by dots.
func (f *File) Names() []string { return f.names }

// A batch has the wanted fields of some rows, back to back.
type batch struct {
	text  []byte
	cells []cell
	rows  int
}

type cell struct {
	end  int // in the text
	kind value.Kind
}

const (
	// A batch stays in cache, and takes long beside a handover.
	batchBytes = 128 << 10
	batchCells = 8 << 10
	// So many batches keep the caller busy while a page of the usual size is unpacked.
	batchesAhead = 8
)

func (b *batch) isFull() bool {
	return len(b.text) >= batchBytes || max(len(b.cells), b.rows) >= batchCells
}

// Rows yields the rows from the first, and reads only the columns of the wanted fields.
// A field is as JSON Lines would have it, but for a list of fractions, which is not spelled out.
// The pages are decoded in another goroutine, a little ahead.
func (f *File) Rows(wanted []bool) iter.Seq[*records.Row] {
	return func(yield func(*records.Row) bool) {
		a := f.newAssembler(wanted)
		columns := a.wanted
		fields := make([]value.Field, len(f.fields))
		var row records.Row
		line := 0
		for b := range a.batches() {
			cells, start := b.cells, 0
			for range b.rows {
				for i, column := range columns {
					end := cells[i].end
					fields[column] = value.Field{Text: b.text[start:end:end], Kind: cells[i].kind}
					start = end
				}
				cells = cells[len(columns):]
				line++
				row = records.Row{Line: line, Fields: fields}
				if !yield(&row) {
					return
				}
			}
		}
		if a.err != nil {
			yield(&records.Row{Err: a.err, Fatal: true})
		}
	}
}

// batches runs the assembler in a goroutine, which has ended when it returns.
func (a *assembler) batches() iter.Seq[batch] {
	return func(yield func(batch) bool) {
		full := make(chan batch, batchesAhead+2)
		used := make(chan batch, batchesAhead+2)
		stop := make(chan struct{})
		go func() {
			defer close(full)
			ahead := 0 // bytes in the batches that have not come back, so that long rows do not pile up
			a.run(func() bool {
				ahead += max(len(a.text), batchBytes)
				full <- a.batch
				a.batch = batch{}
				for ahead > batchesAhead*batchBytes {
					select {
					case b := <-used:
						ahead -= max(len(b.text), batchBytes)
						a.batch = batch{text: b.text[:0], cells: b.cells[:0]}
					case <-stop:
						return false
					}
				}
				return true
			})
			full <- a.batch
			a.batch = batch{}
		}()
		defer func() {
			close(stop)
			for range full { // waits for the goroutine
			}
		}()
		for b := range full {
			if !yield(b) {
				return
			}
			used <- b
		}
	}
}
