package planes

import (
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/gf2"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
	"github.com/coverlsh/coverlsh/kernels"
)

// Build returns the planes of codes, centred or as they are. If rows is not nil it takes only those, and
// in that order where they have as many ones; such a set cannot be stored. Its only error is the context's.
func Build(ctx context.Context, codes []uint64, rows []uint32, width int, centred bool, workers int) (*Set, error) {
	words := rules.Words(width)
	s := &Set{Bits: width, Rows: len(codes) / words}
	if rows != nil {
		s.Rows = len(rows)
	}
	lines, order := sizes(s.Rows, width)
	s.Lines = memory.Make[uint64](int(lines))
	s.Order = memory.Make[uint32](int(order))
	s.divide()
	s.rank(codes, centred)
	s.sort(codes, rows)
	s.measure(len(codes) / words)
	if err := memory.Populate(ctx, workers, s.Lines); err != nil {
		return nil, err
	}
	type scratch struct{ rows, columns *gf2.Matrix }
	all := make([]scratch, workers)
	err := parallel.Blocks(ctx, workers, s.Rows, BlockLanes, func(worker, lo, hi int) {
		m := &all[worker]
		if m.rows == nil {
			*m = scratch{gf2.New(BlockLanes, width), gf2.New(width, BlockLanes)}
		}
		for i := range BlockLanes {
			if lo+i < hi {
				kernels.Xor(m.rows.Row(i), codes[s.Row(lo+i)*words:][:words], s.centre)
			} else {
				clear(m.rows.Row(i)) // it lacks every position, so it keeps no block alive
			}
		}
		m.columns.Transpose(m.rows)
		for position, rank := range s.ranks {
			copyLine(s.line(rank, lo), m.columns.Row(position), ^uint64(0))
		}
	})
	return s, err
}

// rank chooses the centre and the order of the planes from a sample, as both affect speed alone.
func (s *Set) rank(codes []uint64, centred bool) {
	const sampleBits = 1 << 23 // a few thousand fingerprints, which show one position in a thousand
	words := len(s.centre)
	n := min(s.Rows, sampleBits/max(s.Bits, 1024))
	counts := make([]int, s.Bits)
	var positions []int
	for i := range n {
		row := int(int64(i) * int64(len(codes)/words) / int64(n))
		positions = onesOf(positions, codes[row*words:][:words])
		for _, position := range positions {
			counts[position]++
		}
	}
	// The positions are sorted by counting, as an index that changes builds many small sets.
	nextRank := make([]uint32, n+2) // for each count
	for position, count := range counts {
		if centred && 2*count > n {
			counts[position] = n - count
			s.ranks[position] = flipped
			s.centre[position/64] |= 1 << (position % 64)
		}
		nextRank[counts[position]+1]++
	}
	for count := range n {
		nextRank[count+1] += nextRank[count]
	}
	for position, count := range counts {
		s.ranks[position] |= nextRank[count]
		nextRank[count]++
	}
}

// sort gives the rows their lanes by counting, so rows with as many ones stay in order.
func (s *Set) sort(codes []uint64, rows []uint32) {
	words := len(s.centre)
	var room [BlockLanes]uint32
	each := func(visit func(row int, ones uint32)) {
		for first := 0; first < s.Rows; first += len(room) {
			ones := room[:min(len(room), s.Rows-first)]
			if rows == nil {
				kernels.Distances(ones, s.centre, codes[first*words:][:len(ones)*words])
				for i, n := range ones {
					visit(first+i, n)
				}
			} else {
				kernels.DistancesAt(ones, s.centre, codes, rows[first:][:len(ones)])
				for i, n := range ones {
					visit(int(rows[first+i]), n)
				}
			}
		}
	}
	each(func(_ int, ones uint32) { s.starts[ones+1]++ })
	for ones := range s.Bits + 1 {
		s.starts[ones+1] += s.starts[ones]
	}
	next := slices.Clone(s.starts)
	each(func(row int, ones uint32) {
		s.rows[next[ones]] = uint32(row)
		next[ones]++
	})
}

// Each calls visit with the row and code of each lane, until it returns false. The code is
// valid until the next call.
func (s *Set) Each(visit func(row int, code []uint64) bool) {
	rows := gf2.New(BlockLanes, s.Bits)
	columns := gf2.New(s.Bits, BlockLanes)
	for first := 0; first < s.Rows; first += BlockLanes {
		for position, rank := range s.ranks {
			copyLine(columns.Row(position), s.line(rank, first), uint64(rank/flipped)-1)
		}
		rows.Transpose(columns)
		for i := range min(BlockLanes, s.Rows-first) {
			if !visit(s.Row(first+i), rows.Row(i)) {
				return
			}
		}
	}
}

// line returns that of a plane which starts at a lane.
func (s *Set) line(rank uint32, lane int) []uint64 {
	return s.Lines[int(rank&^flipped)*s.stride+lane/64:][:lineWords]
}

// copyLine copies a line, and flips the bits of a mask in each word. It is unrolled, so that the
// cache misses of many lines overlap.
func copyLine(to, from []uint64, mask uint64) {
	in := (*[lineWords]uint64)(from)
	out := (*[lineWords]uint64)(to)
	out[0], out[1], out[2], out[3] = in[0]^mask, in[1]^mask, in[2]^mask, in[3]^mask
	out[4], out[5], out[6], out[7] = in[4]^mask, in[5]^mask, in[6]^mask, in[7]^mask
}
