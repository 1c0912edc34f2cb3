// Package vectorstore is the part that the float32 indexes share: the checks, the
// stored vectors, exact distances, and a query's way from candidates to matches.
package vectorstore

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/lsh/floats"
	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// maxDim is the most coordinates in a vector. The rounding margins rely on it.
const maxDim = 65536

// Options are those that the vector indexes share.
type Options struct {
	Dim       int
	Radius    float64
	Seed      uint64
	Recall    float64
	MaxMemory int64
	Workers   int
}

// A Store is an immutable copy of the vectors, in order of id.
type Store struct {
	Options // with Recall and Workers resolved
	Frame
	Rows int
	Room int64 // what the budget leaves for tables

	ids      rules.IDs
	values   []float32
	metric   metric
	searches sync.Pool
}

// New validates and copies vectors, to be compared in the l_p norm.
func New(ctx context.Context, values []float32, ids []uint64, opts Options, p float64) (*Store, error) {
	err := opts.resolve()
	if err != nil {
		return nil, err
	}
	if len(values)%opts.Dim != 0 {
		return nil, fmt.Errorf("%w: %d values are not a whole number of vectors, which have %d each", rules.ErrLength, len(values), opts.Dim)
	}
	if i := slices.IndexFunc(values, notFinite); i >= 0 {
		return nil, fmt.Errorf("%w: coordinate %d of vector %d is %v; give finite numbers", rules.ErrValue, i%opts.Dim, i/opts.Dim, values[i])
	}
	s := &Store{Options: opts, Rows: len(values) / opts.Dim}
	var order []uint32
	if s.ids, order, err = rules.SortIDs(ctx, ids, s.Rows); err != nil {
		return nil, err
	}
	if s.Room, err = sizing.Room(opts.MaxMemory, s.Bytes()); err != nil {
		return nil, err
	}
	s.values = memory.Make[float32](len(values) + floats.Slack)
	if order == nil {
		copy(s.values, values)
	}
	for row, from := range order {
		copy(s.Row(row), values[int(from)*s.Dim:])
	}
	s.Frame = s.newFrame()
	s.metric = newMetric(p, s.Dim, s.Extent)
	return s, nil
}

func (o *Options) resolve() (err error) {
	if o.Dim < 1 || o.Dim > maxDim {
		return fmt.Errorf("%w: Dim is %d; give the length of a vector, from 1 to %d", rules.ErrOptions, o.Dim, maxDim)
	}
	if !(o.Radius >= 0) || math.IsInf(o.Radius, 0) {
		return fmt.Errorf("%w: Radius is %v; give a finite number, 0 or more", rules.ErrRadius, o.Radius)
	}
	o.Recall, o.Workers, err = sizing.Resolve(o.Recall, o.MaxMemory, o.Workers)
	return err
}

func notFinite(x float32) bool {
	const exponent = 0x7f800000
	return math.Float32bits(x)&exponent == exponent
}

// Row returns a stored vector.
func (s *Store) Row(row int) []float32 { return s.values[row*s.Dim:][:s.Dim] }

// Values returns all the stored vectors.
func (s *Store) Values() []float32 { return s.values[:s.Rows*s.Dim] }

// Bytes returns the memory held.
func (s *Store) Bytes() int64 {
	return 4*(int64(s.Rows+1)*int64(s.Dim)+floats.Slack) + s.ids.Bytes()
}

// The costs are rough times in nanoseconds, like those of package sizing.

// ScanCost is the time to measure every row in order.
func (s *Store) ScanCost() float64 { return float64(s.Rows) * (1.5 + float64(0.08*float64(s.Dim))) }

// CandidateCost is the time to measure one row out of order.
func (s *Store) CandidateCost() float64 { return 6 + float64(0.1*float64(s.Dim)) }

// ProjectionCost is the time to project a vector on some columns and hash the results.
func ProjectionCost(dim, columns int) float64 {
	return float64(0.02*float64(dim)*float64(floats.Padded(columns))) + float64(1.5*float64(columns))
}
