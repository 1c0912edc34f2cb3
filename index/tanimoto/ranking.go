package tanimoto

import (
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/planes"
	"github.com/coverlsh/coverlsh/index/internal/setup"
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

// A ranking gathers the k most similar codes, among others that have since been beaten.
type ranking struct {
	threshold float64 // no less similar code can be among the best
	keys      []uint64
	unions    []uint32 // of each key's code with the query, which gives back its fraction
	k         int
	limited   bool // whether there may be more than k hits

	bar    uint64 // nor can one with a greater key
	counts [bands + 1]int32
	band   int // the lowest that may have one of the best
	above  int // the hits in the bands over it
}

func (r *ranking) reset(k int, threshold float64, limited bool) {
	r.threshold, r.keys, r.unions, r.k, r.limited, r.bar = threshold, r.keys[:0], r.unions[:0], k, limited, math.MaxUint64
	if limited {
		r.counts, r.band, r.above = [bands + 1]int32{}, 0, 0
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
	if r.keys, r.unions = append(r.keys, key), append(r.unions, uint32(union)); !r.limited {
		return
	}
	if band := int(similarity * bands); band > r.band {
		r.counts[band]++
		for r.above++; r.above >= r.k; r.above -= int(r.counts[r.band]) {
			r.band++
		}
		r.threshold = max(r.threshold, float64(r.band)/bands)
	}
	if (len(r.keys)-spareHits)/spareFactor > r.k {
		r.settle()
		r.bar = r.keys[r.k-1]
	}
}

// settle leaves the best k hits, sorted.
func (r *ranking) settle() {
	if r.limited {
		kept, least := 0, key(r.threshold, 1<<rowBits-1)
		for i, key := range r.keys {
			r.keys[kept], r.unions[kept] = key, r.unions[i]
			if key <= least {
				kept++
			}
		}
		r.keys = r.keys[:kept]
	}
	setup.SortTogether(context.Background(), r.keys, r.unions)
	n := min(len(r.keys), r.k)
	r.keys, r.unions = r.keys[:n], r.unions[:n]
}

func (r *ranking) appendTo(dst []Match, ids *setup.IDs) []Match {
	r.settle()
	dst = slices.Grow(dst, len(r.keys))
	for i, key := range r.keys {
		union := uint64(r.unions[i])
		common := ((scale-key>>rowBits)*union + scale/2) / scale
		dst = append(dst, Match{ids.At(int(key & (1<<rowBits - 1))), planes.Similarity(int(common), int(union))})
	}
	return dst
}
