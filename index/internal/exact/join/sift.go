package join

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/kernels"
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
	p, err := planes.Build(ctx, j.Codes, j.likeTogether(j.items()), j.Bits, false, j.Workers)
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

// likeTogether returns rows in the order of their bits at some telling positions. A block lives as long as
// any of its codes may match, so this leaves fewer blocks alive, and queries in a row read the same planes.
func (j *Join) likeTogether(rows []uint32) []uint32 {
	const mostKeyBits, rowsForKey = 16, 4
	if len(rows) <= siftBlocks*planes.BlockLanes {
		return rows
	}
	positions := j.tellingPositions(rows)[:min(bits.Len(uint(len(rows)/rowsForKey)), mostKeyBits, j.Bits)]
	keys := make([]uint16, len(rows))
	next := make([]uint32, 1<<len(positions)+1)
	for i, row := range rows {
		code, key := j.code(int(row)), 0
		for _, position := range positions {
			key += key + int(code[position/64]>>(position%64)&1)
		}
		keys[i] = uint16(key)
		next[key+1]++
	}
	for key := range len(next) - 1 {
		next[key+1] += next[key]
	}
	sorted := make([]uint32, len(rows))
	for i, key := range keys {
		sorted[next[key]] = rows[i]
		next[key]++
	}
	return sorted
}

// tellingPositions returns all positions, first those that split a sample of many rows most evenly.
func (j *Join) tellingPositions(rows []uint32) []uint32 {
	const sampleRows = 512
	counts := make([]int, j.Bits)
	var ones []uint32
	for i := range sampleRows {
		ones = kernels.Ones(ones[:0], j.code(int(rows[i*(len(rows)/sampleRows)])))
		for _, position := range ones {
			counts[position]++
		}
	}
	positions := make([]uint32, j.Bits)
	for position := range positions {
		positions[position] = uint32(position)
	}
	minority := func(position uint32) int { return min(counts[position], sampleRows-counts[position]) }
	slices.SortStableFunc(positions, func(a, b uint32) int { return cmp.Compare(minority(b), minority(a)) })
	return positions
}
