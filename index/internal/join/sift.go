package join

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/planes"
)

// A block of queries takes turns on siftBlocks of the planes, whose rare lines then stay in the L2 cache.
const siftBlocks = 32

// A sifter is a worker of a Tanimoto join.
type sifter struct {
	outbox
	sieve   planes.Sieve
	queries [planes.BlockLanes]planes.Query
}

// sift compares every leader with those in later lanes. They have at least as many ones, and so
// may miss fewer of its own than the earlier ones could.
func (j *Join) sift(ctx context.Context, send func(message)) {
	codes, rows := j.leaders()
	p, err := planes.Build(ctx, codes, j.Bits, false, j.Workers)
	if err != nil {
		return
	}
	sifters := make([]sifter, j.Workers)
	j.inSteps(ctx, send, p.Blocks(), func(worker, block int) *outbox {
		s, lane := &sifters[worker], block*planes.BlockLanes
		s.send = send
		queries := s.queries[:min(planes.BlockLanes, p.Rows-lane)]
		for i := range queries {
			p.Aim(&s.sieve, &queries[i], j.code(int(rows[p.Row(lane+i)])))
		}
		_, end := p.SimilarBlocks(&queries[len(queries)-1], j.Threshold)
		for first := block; first < end && ctx.Err() == nil; first += siftBlocks {
			for i := range queries {
				q := &queries[i]
				for _, f := range p.SiftSimilar(&s.sieve, q, first, min(first+siftBlocks, end), j.Threshold) {
					if common, union := f.Overlap(q); int(f.Lane) > lane+i && planes.Similarity(common, union) >= j.Threshold {
						a, b := rows[p.Row(lane+i)], rows[p.Row(int(f.Lane))]
						s.add(Link{A: min(a, b), B: max(a, b), Distance: uint32(union - common), Common: uint32(common)})
					}
				}
			}
		}
		return &s.outbox
	})
}
