// Package vectors is the part that the float32 indexes share: the checks, the
// stored vectors, exact distances, and a query's way from candidates to matches.
package vectors

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/floats"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/tune"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// MaxDim is the most coordinates in a vector. The rounding margins rely on it.
const MaxDim = 65536

// Options are those that every vector index has, and the norm's P.
type Options struct {
	Dim       int
	Radius, P float64
	MaxMemory int64
	Workers   int
}

// A Store is an immutable copy of the vectors, in order of id.
type Store struct {
	Frame
	Dim, Rows int
	Workers   int
	Room      int64 // what the budget leaves for tables

	ids      setup.IDs
	values   []float32
	metric   metric
	searches sync.Pool
}

// New validates and copies the vectors.
func New(values []float32, ids []uint64, opts Options) (*Store, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	if len(values)%opts.Dim != 0 {
		return nil, fmt.Errorf("%w: %d values are not a whole number of vectors, which have %d each", setup.ErrLength, len(values), opts.Dim)
	}
	if i := slices.IndexFunc(values, notFinite); i >= 0 {
		return nil, fmt.Errorf("%w: coordinate %d of vector %d is %v; give finite numbers", setup.ErrValue, i%opts.Dim, i/opts.Dim, values[i])
	}
	s := &Store{Dim: opts.Dim, Rows: len(values) / opts.Dim, Workers: setup.Workers(opts.Workers)}
	var order []uint32
	var err error
	if s.ids, order, err = setup.SortIDs(ids, s.Rows); err != nil {
		return nil, err
	}
	if s.Room, err = tune.Room(opts.MaxMemory, s.Bytes()); err != nil {
		return nil, err
	}
	s.values = memory.Make[float32](len(values) + floats.Slack)
	if order == nil {
		copy(s.values, values)
	}
	for row, from := range order {
		copy(s.Row(row), values[int(from)*s.Dim:])
	}
	s.Frame = s.newFrame(opts.Radius)
	s.metric = newMetric(opts.P, s.Dim, s.Extent)
	return s, nil
}

// CheckShape validates the options Dim and Radius.
func CheckShape(dim int, radius float64) error {
	if dim < 1 || dim > MaxDim {
		return fmt.Errorf("%w: Dim is %d; give the length of a vector, from 1 to %d", setup.ErrOptions, dim, MaxDim)
	}
	if !(radius >= 0) || math.IsInf(radius, 0) {
		return fmt.Errorf("%w: Radius is %v; give a finite number, 0 or more", setup.ErrRadius, radius)
	}
	return nil
}

func (o Options) check() error {
	if err := CheckShape(o.Dim, o.Radius); err != nil {
		return err
	}
	if !(o.P >= 1) {
		return fmt.Errorf("%w: P is %v; give a number from 1 to +Inf, or 0 for 2", setup.ErrOptions, o.P)
	}
	return setup.CheckResources(o.MaxMemory, o.Workers)
}

func notFinite(x float32) bool {
	const exponent = 0x7f800000
	return math.Float32bits(x)&exponent == exponent
}

// Row returns a stored vector.
func (s *Store) Row(row int) []float32 { return s.values[row*s.Dim:][:s.Dim] }

// Bytes returns the memory held.
func (s *Store) Bytes() int64 {
	return 4*(int64(s.Rows+1)*int64(s.Dim)+floats.Slack) + s.ids.Bytes()
}

// The costs are rough times in nanoseconds, like those of package tune.

// ScanCost is the time to measure every row in order.
func (s *Store) ScanCost() float64 { return float64(s.Rows) * (1.5 + 0.08*float64(s.Dim)) }

// CandidateCost is the time to measure one row out of order.
func (s *Store) CandidateCost() float64 { return 6 + 0.1*float64(s.Dim) }

// ProjectionCost is the time to project a vector on some columns and hash the results.
func ProjectionCost(dim, columns int) float64 {
	return 0.02*float64(dim)*float64(floats.Padded(columns)) + 1.5*float64(columns)
}
