package join

import (
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/kernels"
)

// A lineup is some items in the order in which a scan takes them.
//
// In a join of one set, that is their distance from a pivot. By the triangle inequality, an item can
// match only those whose distance is within the radius of its own.
type lineup struct {
	rows      []uint32
	codes     []uint64
	distances []uint32 // nil if the rows ascend instead
}

// lineUpAll returns the lineup of all the items.
func (j *Join) lineUpAll() lineup {
	rows := j.items()
	switch {
	case j.Split == 0 && j.mayCopy():
		return j.lineUp(rows, memory.Make[uint64](len(rows)*j.words))
	case j.skipped > 0:
		return lineup{rows: rows, codes: j.gather(memory.Make[uint64](len(rows)*j.words), rows)}
	}
	return lineup{rows: rows, codes: j.Codes}
}

// lineUp reorders the rows of one set, and copies their codes to dst, which has room for them.
func (j *Join) lineUp(rows []uint32, dst []uint64) lineup {
	if len(rows) <= tileRows { // too few to repay a pivot
		return lineup{rows: rows, codes: j.gather(dst, rows)}
	}
	distances := make([]uint32, len(rows))
	kernels.DistancesAt(distances, j.pivot(rows), j.Codes, rows)
	next := make([]int, j.Bits+2)
	for _, distance := range distances {
		next[distance+1]++
	}
	for distance := range j.Bits {
		next[distance+1] += next[distance]
	}
	sorted := make([]uint32, len(rows))
	for i, row := range slices.Clone(rows) {
		place := next[distances[i]]
		next[distances[i]]++
		rows[place], sorted[place] = row, distances[i]
	}
	return lineup{rows: rows, codes: j.gather(dst, rows), distances: sorted}
}

// reach returns the end of the items that those up to a place can match.
func (l *lineup) reach(place, radius int) int {
	if l.distances == nil {
		return len(l.rows)
	}
	end, _ := slices.BinarySearch(l.distances, l.distances[place]+uint32(radius)+1)
	return end
}

// pivot returns a code whose distances to some rows are spread widely. It comes near the signs of their
// first principal axis, by a few rounds of power iteration on a sample.
func (j *Join) pivot(rows []uint32) []uint64 {
	const sampleRows, rounds = 256, 5
	sample := make([]uint32, sampleRows)
	for i := range sample {
		sample[i] = rows[i*(len(rows)/sampleRows)]
	}
	pivot := slices.Clone(j.code(int(sample[0])))
	distances := make([]uint32, sampleRows)
	var votes []int64
	for range rounds {
		kernels.DistancesAt(distances, pivot, j.Codes, sample)
		var sum int64
		for _, distance := range distances {
			sum += int64(distance)
		}
		// The rows that are nearer than the mean vote for their ones, and the others against theirs.
		votes = memory.Resize(votes, j.Bits)
		clear(votes)
		for i, row := range sample {
			weight := sum - sampleRows*int64(distances[i])
			for w, word := range j.code(int(row)) {
				for ; word != 0; word &= word - 1 {
					votes[64*w+bits.TrailingZeros64(word)] += weight
				}
			}
		}
		clear(pivot)
		for position, vote := range votes {
			if vote > 0 {
				pivot[position/64] |= 1 << (position % 64)
			}
		}
	}
	return pivot
}
