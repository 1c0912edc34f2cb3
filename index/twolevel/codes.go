package twolevel

import (
	"context"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/hamming"
	"github.com/coverlsh/coverlsh/index/internal/tune"
	"github.com/coverlsh/coverlsh/index/internal/vectors"
)

// A CodeIndex finds binary codes within one Hamming radius. It hashes a code as a
// corner of the unit cube, where the Hamming distance is the square of the
// Euclidean one, and keeps the codes packed. It is immutable, and safe for
// concurrent use.
type CodeIndex struct {
	store  *hamming.Store
	radius int
	forest *forest
}

// BuildCodes indexes a copy of codes of Dim bits, laid out as in package index.
// Radius and each match's Distance are Hamming distances. If ids is nil, the ids
// are row numbers from 0.
func BuildCodes(ctx context.Context, codes, ids []uint64, opts Options) (*CodeIndex, error) {
	recall, err := tune.Recall(opts.Recall)
	if err != nil {
		return nil, err
	}
	if err := vectors.CheckShape(opts.Dim, opts.Radius); err != nil {
		return nil, err
	}
	s, err := hamming.New(codes, ids, opts.Dim, opts.MaxMemory, opts.Workers)
	if err != nil {
		return nil, err
	}
	radius := int(min(opts.Radius, float64(s.Bits)))
	f, err := newForest(ctx, &space{
		store: s, rows: s.Rows, dim: s.Bits, workers: s.Workers, room: s.Room,
		// Any radius below 1 finds equal codes alone.
		radius: max(math.Sqrt(float64(radius)), 0.1), recall: recall, seed: opts.Seed,
		embed: func(dst []float32, row int) { corner(dst, s.Row(row)) },
	})
	if err != nil {
		return nil, err
	}
	return &CodeIndex{s, radius, f}, nil
}

func corner(dst []float32, code []uint64) {
	for i := range dst {
		dst[i] = [2]float32{-0.5, 0.5}[code[i>>6]>>(i&63)&1]
	}
}

// Len returns the number of codes.
func (ix *CodeIndex) Len() int { return ix.store.Rows }

// Plan returns what BuildCodes chose.
func (ix *CodeIndex) Plan() Plan { return ix.forest.plan }

// Within appends to dst the codes found within the radius of the query, by
// distance and then ID. On an error it returns dst as it was.
func (ix *CodeIndex) Within(dst []Match, query []uint64) ([]Match, error) {
	q, err := ix.search(query)
	if err != nil {
		return dst, err
	}
	defer q.End()
	for _, hit := range q.Hits {
		dst = append(dst, Match{ix.store.IDs.At(hit.Row()), float64(hit.Distance())})
	}
	return dst, nil
}

// Explain runs Within, and returns what it did in place of what it found.
func (ix *CodeIndex) Explain(query []uint64) (Stats, error) {
	q, err := ix.search(query)
	if err != nil {
		return Stats{}, err
	}
	defer q.End()
	return Stats(q.Stats), nil
}

func (ix *CodeIndex) search(query []uint64) (*hamming.Search, error) {
	q, err := ix.store.Begin(query)
	if err != nil {
		return nil, err
	}
	ix.forest.aim(&q.Gatherer, func(dst []float32) { corner(dst, query) })
	q.Gather(query, ix.forest.tables, ix.radius)
	return q, nil
}
