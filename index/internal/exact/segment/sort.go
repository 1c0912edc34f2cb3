package segment

import (
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// Up to insertionLimit hits, insertion beats anything with a set-up.
const insertionLimit = 16

// thin drops most repeats, as a near code is found by most of the tables. It
// remembers one row a slot, so it needs no branch, and lets a few through.
func (q *Query) thin() {
	hits := q.hits
	if len(hits) < 2 {
		return
	}
	slotBits := bits.Len(uint(len(hits))) + 1
	q.counts = memory.Resize(q.counts, 1<<slotBits)
	seen, kept := q.counts, 0
	clear(seen)
	for _, hit := range hits {
		mark := uint32(hit) + 1
		slot := &seen[mark*0x9e3779b1>>((32-slotBits)&31)]
		hits[kept] = hit
		kept += int((uint64(*slot^mark) + 1<<32 - 1) >> 32)
		*slot = mark
	}
	q.hits = hits[:kept]
}

// sortHits sorts hits in place, and drops repeats. Their rows are below the given number, and
// their distances within radius.
func (q *Query) sortHits(hits []verify.Hit, rows, radius int) []verify.Hit {
	if len(hits) < 2 {
		return hits
	}
	if len(hits) <= insertionLimit {
		sortFew(hits)
	} else if !slices.IsSorted(hits) {
		q.radixSort(hits, bits.Len(uint(rows-1)), bits.Len(uint(radius)))
	}
	return slices.Compact(hits)
}

// radixSort first sorts by two leading digits alone. That leaves insertion little to do
// unless the rows lie close together, and only then are the other digits needed.
func (q *Query) radixSort(hits []verify.Hit, rowBits, distanceBits int) {
	const maxDigit, movesPerHit = 11, 4
	keyBits := rowBits + distanceBits
	digit := min(bits.Len(uint(len(hits))), maxDigit, (keyBits+1)/2)
	q.sortDigits(hits, rowBits, max(keyBits-2*digit, 0), digit)
	if keyBits > 2*digit && !insertionSort(hits, movesPerHit*len(hits)) {
		for low := 0; low < keyBits; low += 2 * digit {
			q.sortDigits(hits, rowBits, min(low, keyBits-2*digit), digit)
		}
	}
}

// sortDigits is a stable sort by two digits of the given size, from the low-th bit on, of
// the number that has a hit's distance above the rowBits of its row.
func (q *Query) sortDigits(hits []verify.Hit, rowBits, low, digit int) {
	size := 1 << digit
	q.counts, q.spare = memory.Resize(q.counts, 2*size), memory.Resize(q.spare, len(hits))
	clear(q.counts)
	lows, highs, spare := q.counts[:size], q.counts[size:][:size], q.spare
	// While they are sorted, the hits are that number turned so that the digits come lowest.
	mask, up, shift := verify.Hit(size-1), (32-rowBits)&63, digit&63
	for i, hit := range hits {
		key := verify.Hit(bits.RotateLeft64(uint64(hit>>32<<32|hit<<32>>32<<up), -up-low))
		hits[i] = key
		lows[key&mask]++
		highs[key>>shift&mask]++
	}
	var atLow, atHigh uint32
	for i := range lows {
		lows[i], highs[i], atLow, atHigh = atLow, atHigh, atLow+lows[i], atHigh+highs[i]
	}
	for _, key := range hits {
		next := &lows[key&mask]
		spare[*next] = key
		*next++
	}
	for _, key := range spare {
		next := &highs[key>>shift&mask]
		hit := verify.Hit(bits.RotateLeft64(uint64(key), up+low))
		hits[*next] = hit>>32<<32 | hit<<32>>32>>up
		*next++
	}
}

// sortByDistance sorts hits in place, by counting. Those at one distance are in order of row.
func (q *Query) sortByDistance(hits []verify.Hit) {
	if len(hits) <= insertionLimit {
		sortFew(hits)
		return
	}
	low, high := slices.Min(hits).Distance(), slices.Max(hits).Distance()
	if low == high {
		return
	}
	counts, sorted := memory.Resize(q.counts, high-low+1), memory.Resize(q.spare, len(hits))
	clear(counts)
	for _, hit := range hits {
		counts[hit.Distance()-low]++
	}
	var at uint32
	for i, count := range counts {
		counts[i], at = at, at+count
	}
	for _, hit := range hits {
		next := &counts[hit.Distance()-low]
		sorted[*next] = hit
		*next++
	}
	q.counts, q.spare = counts, sorted
	copy(hits, sorted)
}

// sortFew is an insertion sort in which no branch depends on where a hit belongs.
func sortFew(hits []verify.Hit) {
	for i := 1; i < len(hits); i++ {
		if hit := hits[i]; hits[i-1] > hit {
			for at, other := range hits[:i] {
				hits[at], hit = min(hit, other), max(hit, other)
			}
			hits[i] = hit
		}
	}
}

// insertionSort gives up after about the given number of moves, and reports whether it finished.
func insertionSort(hits []verify.Hit, moves int) bool {
	for i := 1; i < len(hits) && moves >= 0; i++ {
		if hit := hits[i]; hits[i-1] > hit {
			at := i
			for ; at > 0 && hits[at-1] > hit; at-- {
				hits[at] = hits[at-1]
			}
			hits[at], moves = hit, moves-(i-at)
		}
	}
	return moves >= 0
}
