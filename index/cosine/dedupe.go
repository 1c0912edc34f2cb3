package cosine

import (
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads"
	"github.com/coverlsh/coverlsh/index/internal/shared/crowd"
	"github.com/coverlsh/coverlsh/index/internal/shared/greedy"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Dedupe goes through the vectors in the order given, and keeps each that is less than opts.Threshold similar to every
// kept one. For each of the others, in that order, it returns a pair: A is the id of the most similar vector that was
// kept before it, the lowest of several as similar, and B is its own. So every dropped vector has a kept match, and
// no two kept vectors match. Nil ids are the row numbers from 0.
//
// It uses all its workers, and its result does not depend on their number. Vectors that all match each other take
// time linear in their number. The vectors that opts.Where leaves out are neither kept nor dropped.
func Dedupe(ctx context.Context, vectors []float32, ids []uint64, opts Options) ([]Pair, error) {
	in, err := newInput(ctx, vectors, ids, &opts)
	if err != nil {
		return nil, err
	}
	d := deduper{vectors: in.given, ids: ids, threshold: opts.Threshold, workers: rules.Workers(opts.Workers)}
	d.progress = greedy.Progress{Rows: in.given.Rows(), Report: opts.Progress}
	filter := greedy.Filter{Rows: in.given.Rows(), Items: make([]uint32, in.ids.Rows), Space: &d, Nearer: d.nearer, Join: d.join}
	for place := range filter.Items {
		filter.Items[place] = uint32(in.row(place))
	}
	slices.Sort(filter.Items)
	if opts.MaxMemory > 0 {
		filter.Budget = max(opts.MaxMemory-opts.memory(in.ids), 1)
	}
	keepers, err := filter.Run(ctx)
	if err != nil {
		return nil, err
	}

	var dropped []Pair
	for row, keeper := range keepers {
		if keeper != greedy.Kept {
			dropped = append(dropped, Pair{A: d.id(keeper), B: d.id(uint32(row)), Similarity: d.similarity(keeper, uint32(row))})
		}
	}
	d.progress.Finish()
	return dropped, nil
}

// A deduper is the caller's vectors as the greedy filter sees them. Its metric is the chord: the distance
// between two vectors, once both are scaled to a length of 1.
type deduper struct {
	vectors   heads.Vectors
	ids       []uint64 // or nil
	threshold float64
	workers   int
	progress  greedy.Progress
}

// chordSlack covers the rounding of the three sides of a triangle. A similarity is off by less
// than 2⁻³⁸, and so a chord by less than √2⁻³⁷.
const chordSlack = 1e-5

func chord(similarity float64) float64 { return math.Sqrt(2 - 2*similarity) }

func (d *deduper) id(row uint32) uint64 {
	if d.ids == nil {
		return uint64(row)
	}
	return d.ids[row]
}

func (d *deduper) similarity(a, b uint32) float64 {
	return heads.Similarity(d.vectors.Row(int(a)), d.vectors.Row(int(b)))
}

func (d *deduper) nearer(row, a, b uint32) bool {
	first := heads.Match{ID: d.id(a), Similarity: d.similarity(row, a)}
	second := heads.Match{ID: d.id(b), Similarity: d.similarity(row, b)}
	return compareMatches(first, second) < 0
}

func (d *deduper) Radius() float64 { return chord(d.threshold) + chordSlack }

func (d *deduper) Near(dst []crowd.Neighbor, queries, items []uint32, reach float64) []crowd.Neighbor {
	for i, item := range items {
		for q, query := range queries {
			similarity := d.similarity(query, item)
			if distance := chord(similarity); distance <= reach {
				dst = append(dst, crowd.Neighbor{Query: uint32(q), Item: uint32(i), Distance: distance, Matches: similarity >= d.threshold})
			}
		}
	}
	return dst
}

func (d *deduper) join(ctx context.Context, items []uint32, visit func(a, b uint32)) (err error) {
	join := heads.Join{Vectors: d.vectors, Threshold: d.threshold, Workers: d.workers, Progress: d.progress.Step}
	if len(items) < d.vectors.Rows() {
		join.Vectors, err = gather(ctx, d.vectors, len(items), func(i int) int { return int(items[i]) }, d.workers)
		if err != nil {
			return err
		}
	}
	return join.Pairs(ctx, func(p heads.Pair) bool {
		visit(items[p.A], items[p.B])
		return true
	})
}
