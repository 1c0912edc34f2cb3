package segment

import (
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/verify"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// Up to insertionLimit hits, insertion beats anything with a set-up.
const insertionLimit = 12

// sortHits sorts q.hits, whose rows are below the given number, and drops repeats.
func (q *Query) sortHits(rows int) {
	if len(q.hits) < 2 {
		return
	}
	q.thin()
	q.sortDistinct(rows)
	q.hits = slices.Compact(q.hits)
}

// thin drops most repeats, as a near code is found by most of the tables. It
// remembers one row a slot, so it needs no branch, and lets a few through.
func (q *Query) thin() {
	if len(q.hits) <= insertionLimit {
		return
	}
	slotBits := bits.Len(uint(len(q.hits)))
	q.counts = memory.Resize(q.counts, 1<<slotBits)
	seen, kept := q.counts, 0
	clear(seen)
	for _, hit := range q.hits {
		mark := uint32(hit) + 1
		slot := &seen[mark*0x9e3779b1>>((32-slotBits)&31)]
		q.hits[kept] = hit
		kept += int((uint64(*slot^mark) + 1<<32 - 1) >> 32)
		*slot = mark
	}
	q.hits = q.hits[:kept]
}

// sortDistinct deals the hits to about as many buckets by their leading bits,
// which leaves little for a comparison sort to do.
func (q *Query) sortDistinct(rows int) {
	hits := q.hits
	if len(hits) <= insertionLimit {
		insertionSort(hits)
		return
	}
	rowBits := bits.Len(uint(rows)) & 63
	rank := func(h verify.Hit) uint64 { return uint64(h>>32)<<rowBits | uint64(uint32(h)) }
	low, high := rank(slices.Min(hits)), rank(slices.Max(hits))
	shift := max(bits.Len64(high-low)-bits.Len(uint(len(hits)))-1, 0) & 63
	q.deal(int((high-low)>>shift)+1, func(h verify.Hit) uint64 { return (rank(h) - low) >> shift })

	start := uint32(0)
	for _, end := range q.counts {
		if end-start > 4*insertionLimit {
			slices.Sort(q.hits[start:end])
		}
		start = end
	}
	insertionSort(q.hits)
}

// sortByDistance sorts hits that are in order of row.
func (q *Query) sortByDistance() {
	if len(q.hits) <= insertionLimit {
		insertionSort(q.hits)
		return
	}
	if low, high := slices.Min(q.hits)>>32, slices.Max(q.hits)>>32; low != high {
		q.deal(int(high-low)+1, func(h verify.Hit) uint64 { return uint64(h>>32 - low) })
	}
}

// deal is a stable counting sort of q.hits. It leaves each bucket's end in q.counts.
func (q *Query) deal(buckets int, bucketOf func(verify.Hit) uint64) {
	counts, hits, dealt := memory.Resize(q.counts, buckets), q.hits, memory.Resize(q.spare, len(q.hits))
	clear(counts)
	for _, hit := range hits {
		counts[bucketOf(hit)]++
	}
	var at uint32
	for i, count := range counts {
		counts[i], at = at, at+count
	}
	for _, hit := range hits {
		next := &counts[bucketOf(hit)]
		dealt[*next] = hit
		*next++
	}
	q.counts, q.hits, q.spare = counts, dealt, hits
}

func insertionSort(hits []verify.Hit) {
	for i, hit := range hits {
		for ; i > 0 && hits[i-1] > hit; i-- {
			hits[i] = hits[i-1]
		}
		hits[i] = hit
	}
}
