package tanimoto

import (
	"math"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
)

const (
	// Two similarities that differ do so by more than 1/scale, as no union has more than 2¹⁶ ones.
	// So a key has room for a similarity and a row, and sorts by both, exactly.
	scale, rowBits = 1 << 32, 31
	// A ranking counts its hits in so many bands of similarity.
	bands = 512
	// It sorts out those that have been beaten once they pass spareHits and some times k.
	spareHits, spareFactor = 1024, 8
)

type hit struct {
	key        uint64
	similarity float64
}

// A ranking gathers the k most similar codes, among others that have since been beaten.
type ranking struct {
	threshold   float64 // no less similar code can be among the best
	bar         uint64  // nor can one with a greater key
	hits, spare []hit
	k, rows     int
	unions      int // the OR of those of all hits
	equal       int // how many hits have a similarity of 1

	// Where k is less than the rows:
	counts [bands + 1]int32
	band   int // the lowest that may have one of the best
	above  int // the hits in the bands over it
}

func (r *ranking) reset(k, rows int, threshold float64) {
	r.threshold, r.bar, r.hits, r.k, r.rows, r.unions = threshold, math.MaxUint64, r.hits[:0], k, rows, 0
	r.equal = 0
	if k < rows {
		r.band, r.above = int(threshold*bands), 0
		clear(r.counts[r.band:])
	}
}

func key(similarity float64, row int) uint64 {
	return uint64(scale-int64(similarity*scale))<<rowBits | uint64(row)
}

// add takes a hit that reaches the threshold. Where k limits the answer, it raises the threshold
// to the edge of the band that has the k-th best.
func (r *ranking) add(similarity float64, union, row int) {
	key := key(similarity, row)
	if key > r.bar {
		return
	}
	if similarity == 1 {
		r.equal++
	}
	if r.hits, r.unions = append(r.hits, hit{key, similarity}), r.unions|union; r.k >= r.rows {
		return
	}
	if band := int(similarity * bands); band > r.band {
		r.counts[band]++
		for r.above++; r.above >= r.k; r.above -= int(r.counts[r.band]) {
			r.band++
		}
		r.threshold = max(r.threshold, float64(r.band)/bands)
	}
	if (len(r.hits)-spareHits)/spareFactor > r.k {
		r.settle()
		r.bar = r.hits[r.k-1].key
	}
}

// settle leaves the best k hits, sorted.
func (r *ranking) settle() {
	const fewHits = 32 // for which insertion beats counting
	kept := 0
	for _, h := range r.hits {
		if r.hits[kept] = h; h.similarity >= r.threshold {
			kept++
		}
	}
	if r.hits = r.hits[:kept]; kept > fewHits {
		// Fractions with small unions differ in the first bits already.
		similarityBits := min(2*bits.Len(uint(r.unions))+1, 64-rowBits)
		r.sortBy(0, bits.Len(uint(r.rows-1)))
		r.sortBy(64-similarityBits, similarityBits)
	} else {
		for i, h := range r.hits {
			for ; i > 0 && r.hits[i-1].key > h.key; i-- {
				r.hits[i] = r.hits[i-1]
			}
			r.hits[i] = h
		}
	}
	r.hits = r.hits[:min(kept, r.k)]
}

// sortBy is a stable radix sort by some bits of the keys, from the given one up.
func (r *ranking) sortBy(low, size int) {
	const maxDigit = 10
	most := min(bits.Len(uint(len(r.hits))), maxDigit)
	for passes := (size + most - 1) / most; passes > 0; passes-- {
		var room [1 << maxDigit]int32
		digit := size / passes
		counts, mask, shift := room[:1<<digit], uint64(1)<<digit-1, low&63
		for _, h := range r.hits {
			counts[h.key>>shift&mask]++
		}
		var at int32
		for i, count := range counts {
			counts[i], at = at, at+count
		}
		sorted := memory.Resize(r.spare, len(r.hits))
		for _, h := range r.hits {
			next := &counts[h.key>>shift&mask]
			sorted[*next] = h
			*next++
		}
		r.hits, r.spare, low, size = sorted, r.hits, low+digit, size-digit
	}
}

func (r *ranking) appendTo(dst []Match, ids *rules.IDs) []Match {
	r.settle()
	dst = slices.Grow(dst, len(r.hits))
	for _, h := range r.hits {
		dst = append(dst, Match{ids.At(int(h.key & (1<<rowBits - 1))), h.similarity})
	}
	return dst
}
