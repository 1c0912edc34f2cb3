package twolevel

import (
	"context"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/lsh/codestore"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
)

// CodeOptions configure an index of codes. All but Bits have a sound zero value.
type CodeOptions struct {
	// Bits is the width of a code, from 1 to 65,536. Radius is the largest distance
	// for which the tables reach the recall.
	Bits, Radius int
	// The rest are as in Options.
	Seed      uint64
	Recall    float64
	MaxMemory int64
	Workers   int

	_ [0]func() // forbids == and unnamed fields, so that any field can be added
}

// A CodeMatch is a code that a query found.
type CodeMatch struct {
	ID       uint64
	Distance int
}

// A CodeIndex holds binary codes under unique ids. It hashes a code as a corner of
// the unit cube, where the Hamming distance is the square of the Euclidean one, and
// keeps the codes packed. It is immutable, and safe for concurrent use.
type CodeIndex struct {
	store  *codestore.Store
	forest codeForest
}

// BuildCodes is [Build] for binary codes, laid out as in package index.
func BuildCodes(ctx context.Context, codes, ids []uint64, opts CodeOptions) (*CodeIndex, error) {
	s, err := codestore.New(ctx, codes, ids, codestore.Options{
		Bits: opts.Bits, Radius: opts.Radius, Seed: opts.Seed, Recall: opts.Recall, MaxMemory: opts.MaxMemory, Workers: opts.Workers})
	if err != nil {
		return nil, err
	}
	f, err := newForest(ctx, &space{
		store: s, rows: s.Rows, dim: s.Bits, workers: s.Workers, room: s.Room,
		// Any radius below 1 finds equal codes alone.
		radius: max(math.Sqrt(float64(s.Radius)), 0.1), recall: s.Recall, seed: s.Seed,
		embed: func(dst []float32, row int) { corner(dst, s.Row(row)) },
	})
	if err != nil {
		return nil, err
	}
	return &CodeIndex{s, codeForest{f}}, nil
}

func corner(dst []float32, code []uint64) {
	for i := range dst {
		dst[i] = [2]float32{-0.5, 0.5}[code[i>>6]>>(i&63)&1]
	}
}

type codeForest struct{ *forest }

// Aim makes f a codestore.Scheme.
func (f codeForest) Aim(q *codestore.Search) *hashtables.Tables {
	return f.aim(&q.Gatherer, func(dst []float32) { corner(dst, q.Query) })
}

// Len returns the number of codes.
func (ix *CodeIndex) Len() int { return ix.store.Rows }

// Plan returns what BuildCodes chose.
func (ix *CodeIndex) Plan() Plan { return ix.forest.plan }

// Within appends to dst the codes found within radius of query, by distance and
// then ID. A radius above the built one scans. On an error it returns dst as it was.
func (ix *CodeIndex) Within(dst []CodeMatch, query []uint64, radius int) ([]CodeMatch, error) {
	return codestore.Within(dst, ix.store, ix.forest, query, radius)
}

// Explain runs Within, and returns what it did in place of what it found.
func (ix *CodeIndex) Explain(query []uint64, radius int) (Stats, error) {
	stats, err := codestore.Explain(ix.store, ix.forest, query, radius)
	return Stats(stats), err
}
