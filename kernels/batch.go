package kernels

import "slices"

// spanWords is how much of the codes all batches take turns on. It fits the
// second-level cache, and is long enough to pay for laying out a batch.
const spanWords = 1 << 14

func spanRows(words int) int { return rowsIn(spanWords, words) }

// A batch is up to laneCount consecutive queries. It scans a span of codes with
// all of them in vector lanes if that pays, and otherwise one query at a time
// over each block of the span.
type batch struct {
	queries             []uint64
	first, count, words int
}

// newBatch returns the batch that starts at first, of total queries.
func newBatch(queries []uint64, words, first, total int) batch {
	count := min(laneCount, total-first)
	return batch{queries[first*words:][:count*words], first, count, words}
}

func (b *batch) query(i int) []uint64 { return b.queries[i*b.words:][:b.words] }

// within appends the pairs among the rows from row to end.
func (b *batch) within(dst []Pair, codes []uint64, row, end, radius int) []Pair {
	if !b.lanesPay(end - row) {
		return b.scanEach(dst, codes, row, end, radius)
	}
	var bounds laneBounds
	for i := range b.count {
		bounds[i] = uint16(radius + 1)
	}
	// Clearing the array is much of the cost of a short scan, so it comes in sizes.
	var lanes []uint32
	switch {
	case b.words == 1:
		lanes = new([laneElements + lineElements]uint32)[:]
	case b.words <= 4:
		lanes = new([4*laneElements + lineElements]uint32)[:]
	default:
		lanes = new([maxLaneWords*laneElements + lineElements]uint32)[:]
	}
	lanes = b.transpose(lanes)
	for {
		found, next := b.scanLanes(spare(dst), lanes, &bounds, codes, row, end)
		if dst, row = dst[:len(dst)+found], next; row == end {
			return dst
		}
		dst = slices.Grow(dst, cap(dst)-len(dst)+1)
	}
}

func (b *batch) scanEach(dst []Pair, codes []uint64, start, stop, radius int) []Pair {
	var buffer [32]Match
	for step := blockRows(b.words); start < stop; start += step {
		end := min(stop, start+step)
		for i := range b.count {
			for row := start; row < end; {
				var found int
				found, row = within(buffer[:], b.query(i), &codes[0], row, end, radius)
				for _, m := range buffer[:found] {
					dst = append(dst, Pair{b.first + i, m.Row, m.Distance})
				}
			}
		}
	}
	return dst
}

// nearest offers the rows from row to end to each query's heap of k in best.
func (b *batch) nearest(best []Match, k int, codes []uint64, row, end int) {
	heapOf := func(query int) heap { return best[query*k:][:k] }
	if !b.lanesPay(end - row) {
		for step := blockRows(b.words); row < end; row += step {
			for i := range b.count {
				heapOf(b.first+i).scan(b.query(i), codes, row, min(end, row+step))
			}
		}
		return
	}
	lanes := b.transpose(new([maxLaneWords*laneElements + lineElements]uint32)[:])
	var bounds laneBounds
	var buffer [2 * laneCount]Pair
	for row < end {
		for i := range b.count {
			bounds[i] = uint16(heapOf(b.first + i)[0].Distance)
		}
		var found int
		found, row = b.scanLanes(buffer[:], lanes, &bounds, codes, row, end)
		for _, p := range buffer[:found] {
			heapOf(p.Query).offer(Match{p.Row, p.Distance})
		}
	}
}
