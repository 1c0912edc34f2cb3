package join

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
)

// A block of queries takes turns on siftBlocks of the planes, whose rare lines then stay in the L2 cache.
const siftBlocks = 16

// A sifter is a worker of a Tanimoto join.
type sifter struct {
	outbox
	sieve   planes.Sieve
	codes   []uint64
	queries [planes.BlockLanes]planes.Query
}

// sift compares every item with those in later lanes. They have at least as many ones, and so
// may miss fewer of its own than the earlier ones could.
func (j *Join) sift(ctx context.Context, send func(message)) {
	p, err := planes.Build(ctx, j.Codes, j.skip, j.Bits, false, j.Workers)
	if err != nil {
		return
	}
	sifters := make([]sifter, j.Workers)
	j.inSteps(ctx, send, p.Blocks(), func(worker, block int) *outbox {
		s, lane := &sifters[worker], block*planes.BlockLanes
		s.send = send
		queries := s.queries[:min(planes.BlockLanes, p.Rows-lane)]
		s.codes = s.codes[:0]
		for i := range queries { // in a loop of its own, these cache misses overlap
			s.codes = append(s.codes, j.code(p.Row(lane+i))...)
		}
		for i := range queries {
			p.Aim(&s.sieve, &queries[i], s.codes[i*j.words:][:j.words])
		}
		_, end := p.SimilarBlocks(&queries[len(queries)-1], j.Threshold)
		for first := block; first < end && ctx.Err() == nil; first += siftBlocks {
			for i := range queries {
				q := &queries[i]
				for _, f := range p.SiftSimilar(&s.sieve, q, first, min(first+siftBlocks, end), j.Threshold) {
					if common, union := f.Overlap(q); int(f.Lane) > lane+i && planes.Similarity(common, union) >= j.Threshold {
						a, b := uint32(p.Row(lane+i)), uint32(p.Row(int(f.Lane)))
						s.add(Link{A: min(a, b), B: max(a, b), Distance: uint32(union - common), Common: uint32(common)})
					}
				}
			}
		}
		return &s.outbox
	})
}
