package reader

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/convert"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// Vectors holds the vectors of one input, and says how they were read.
type Vectors struct {
	Report
	Dim    int       // 0 if there are none
	Values []float32 // back to back; all are finite, and no vector is zero
}

// Len returns the number of vectors.
func (v *Vectors) Len() int {
	if v.Dim == 0 {
		return 0
	}
	return len(v.Values) / v.Dim
}

var (
	errNoVector   = &omission{"row has an empty or null vector and is left out", "rows have an empty or null vector and are left out"}
	errZeroVector = &omission{"vector is zero, so has no direction, and is left out", "vectors are zero, so have no direction, and are left out"}
)

// A vectorReader gathers the vectors of an input in blocks, since an array that grew would at
// times be in memory twice.
type vectorReader struct {
	itemReader
	dim    int
	blocks [][]float32
	values int // in all of them
}

// Vectors reads the real vectors of the input.
func (in *Input) Vectors(ctx context.Context, opts Options) (*Vectors, error) {
	files, warnings, err := in.files(anyEntry)
	if err != nil {
		return nil, err
	}
	v := &Vectors{Report: Report{Name: in.Name, Warnings: warnings}}
	r := &vectorReader{itemReader: itemReader{Report: &v.Report, opts: opts, isMany: in.IsMany(), kind: guess.Vectors}}
	if err := in.eachSource(ctx, files, r.readFile); err != nil {
		return nil, err
	}
	_, leftOut := v.leftOut()
	if err := r.finish(leftOut); err != nil {
		return nil, err
	}
	if v.IDs.Labelled() && strings.EqualFold(string(v.IDs.Append(nil, r.kept-1)), "total") {
		v.Warnings = append(v.Warnings, "the last row may be a spreadsheet's total, but is read as a vector")
	}
	v.Dim = r.dim
	if v.Values, err = r.join(); err != nil {
		return nil, Locate(in.Name, err)
	}
	return v, nil
}

func (r *vectorReader) readFile(s *source) error {
	t, err := newTable(s, guess.Vectors, r.opts)
	if err != nil {
		return err
	}
	if t.format != nil && t.format.vectors != nil {
		return r.readArray(t)
	}
	if err := t.makePlan(); err != nil {
		return err
	}
	if err := r.setDim(t.plan.Dim); err != nil {
		return err
	}
	return r.readShard(t, func(plan *guess.Plan) converter { return &vectorConverter{reader: r, plan: plan} })
}

// setDim takes the dimension of a shard, which is 0 if it is empty.
func (r *vectorReader) setDim(dim int) error {
	switch {
	case dim == 0:
	case r.values == 0:
		r.dim = dim
	case dim != r.dim:
		return fmt.Errorf("its vectors have %d values, but those of the shards before it have %d", dim, r.dim)
	}
	return nil
}

// readArray takes the rows of an array that are finite and not zero.
func (r *vectorReader) readArray(t *table) error {
	var array Vectors
	if err := t.format.vectors(&array, t.source, r.opts); err != nil {
		return err
	}
	if err := r.setDim(array.Dim); err != nil {
		return err
	}
	t.shard.Rows = array.Len()
	kept := array.Values[:0]
	var label []byte
	for i := range array.Len() {
		vector := array.Values[i*array.Dim:][:array.Dim]
		row := itemRow{err: checkVector(vector)}
		if array.IDs.Labelled() {
			label = array.IDs.Append(label[:0], i)
		}
		isKept, err := r.take(&row, label, func() string { return fmt.Sprintf("row %d%s", i, r.where(t.shard)) })
		switch {
		case err != nil:
			return err
		case isKept && len(t.shard.LeftOut) == 0:
			kept = kept[:len(kept)+len(vector)]
			continue
		case isKept:
			kept = append(kept, vector...)
			continue
		}
		t.shard.LeftOut = append(t.shard.LeftOut, i)
		if errors.Is(row.err, errZeroVector) {
			continue
		}
		bad := &Error{Name: t.name, Row: true, Err: fmt.Errorf("row %d: %w", i, row.err)}
		if !r.opts.SkipBad {
			return bad
		}
		array.Skipped++
		if len(array.Problems) < maxProblems {
			array.Problems = append(array.Problems, bad)
		}
	}
	r.numbered = r.rows
	r.blocks = append(r.blocks, slices.Clip(kept))
	r.values += len(kept)
	t.judge.Warnings = append(t.judge.Warnings, array.Warnings...)
	t.describe(&array.Report)
	r.addShard(&array.Report, t.shard, r.isMany)
	return nil
}

// checkVector returns an error unless a vector is finite and has a direction.
func checkVector(vector []float32) error {
	if i := slices.IndexFunc(vector, func(x float32) bool { return !value.IsFinite(x) }); i >= 0 {
		return fmt.Errorf("value %d of the vector is %v, not a finite number", i+1, vector[i])
	}
	if !slices.ContainsFunc(vector, func(x float32) bool { return x != 0 }) {
		return errZeroVector
	}
	return nil
}

// add appends values to the last block, or to a new one.
func (r *vectorReader) add(values []float32) error {
	const leastBlock, mostBlock = 16 << 10, 4 << 20
	for len(values) > 0 {
		last := len(r.blocks) - 1
		if last < 0 || len(r.blocks[last]) == cap(r.blocks[last]) {
			size := min(max(r.values, leastBlock), mostBlock)
			if err := room.Need(4 * int64(size)); err != nil {
				return err
			}
			r.blocks = append(r.blocks, memory.Make[float32](size)[:0])
			continue
		}
		n := min(len(values), cap(r.blocks[last])-len(r.blocks[last]))
		r.blocks[last] = append(r.blocks[last], values[:n]...)
		r.values += n
		values = values[n:]
	}
	return nil
}

// join returns all the values in one array, and gives back each block once it is copied.
func (r *vectorReader) join() ([]float32, error) {
	if len(r.blocks) == 1 {
		return r.blocks[0], nil
	}
	if err := room.NeedAddresses(4 * int64(r.values)); err != nil {
		return nil, err
	}
	all := memory.Make[float32](r.values)[:0]
	for i, block := range r.blocks {
		all = append(all, block...)
		memory.Discard(block)
		r.blocks[i] = nil
	}
	return all, nil
}

// A vectorConverter parses the vectors of a batch.
type vectorConverter struct {
	reader *vectorReader
	plan   *guess.Plan
	values []float32
}

func (c *vectorConverter) check(row *records.Row) error {
	if c.plan.Fields > 0 && row.Filled() > c.plan.Fields {
		return fmt.Errorf("the row has %d values where the others have %d", row.Filled(), c.plan.Fields)
	}
	return nil
}

func (c *vectorConverter) convert(_ *itemRow, fields []value.Field, _ *script) error {
	values, err := c.parse(c.values, fields)
	vector := values[len(c.values):]
	switch {
	case (err != nil || len(vector) == 0) && convert.IsEmpty(fields):
		return errNoVector
	case err != nil:
		return err
	case len(vector) == 0:
		return errNoVector
	case len(vector) != c.plan.Dim:
		return fmt.Errorf("the vector has %d values where the others have %d", len(vector), c.plan.Dim)
	case !slices.ContainsFunc(vector, func(x float32) bool { return x != 0 }):
		return errZeroVector
	}
	c.values = values
	return nil
}

// parse appends the numbers in the fields of a row.
func (c *vectorConverter) parse(dst []float32, fields []value.Field) ([]float32, error) {
	start := len(dst)
	var err error
	if c.plan.Form != guess.AsColumns {
		dst, err = value.AppendFloats(dst, fields[0])
	}
	for i := 0; c.plan.Form == guess.AsColumns && i < len(fields) && err == nil; i++ {
		var x float32
		if len(text.Trim(fields[i].Text)) == 0 {
			err = errors.New("it is missing")
		} else if x, err = value.ParseFloat(fields[i].Text); err == nil {
			dst = append(dst, x)
		}
	}
	if err != nil {
		err = fmt.Errorf("value %d of the vector: %w", len(dst)-start+1, err)
	}
	return dst, err
}

func (c *vectorConverter) flush() error {
	defer func() { c.values = c.values[:0] }()
	return c.reader.add(c.values)
}
