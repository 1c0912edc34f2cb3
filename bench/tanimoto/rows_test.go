package tanimoto

import (
	"cmp"
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/kernels"
)

// A rowScan is the usual exact search. It sorts the codes by their ones, and counts the common
// ones with the SIMD kernels, but only where the number of ones can reach the threshold.
type rowScan struct {
	words  int
	codes  []uint64 // on huge pages, like the index
	rows   []int
	starts []int // of the codes with each number of ones
	counts [1024]uint32
}

func newRowScan(w *workload) *rowScan {
	s := &rowScan{words: w.words, rows: make([]int, w.rows()), starts: make([]int, w.bits+2)}
	for code := range slices.Chunk(w.codes, w.words) {
		s.starts[kernels.Popcount(code)+1]++
	}
	for ones := range w.bits + 1 {
		s.starts[ones+1] += s.starts[ones]
	}
	s.codes, _ = memory.Clone(context.Background(), 1, w.codes)
	next := slices.Clone(s.starts)
	for row := range s.rows {
		at := &next[kernels.Popcount(w.code(row))]
		s.rows[*at] = row
		copy(s.codes[*at*w.words:], w.code(row))
		*at++
	}
	return s
}

func better(a, b tanimoto.Match) int {
	if a.Similarity != b.Similarity {
		return cmp.Compare(b.Similarity, a.Similarity)
	}
	return cmp.Compare(a.ID, b.ID)
}

// search takes the numbers of ones in order of their best possible similarity. With a positive
// k, dst is a heap whose worst match raises the threshold.
func (s *rowScan) search(dst []tanimoto.Match, query []uint64, threshold float64, k int) []tanimoto.Match {
	own, most := kernels.Popcount(query), len(s.starts)-2
	bound := func(ones int) float64 {
		if ones < 0 || ones > most {
			return -1
		}
		return float64(min(own, ones)) / float64(max(own, ones, 1))
	}
	for down, up := own, own+1; max(bound(down), bound(up)) >= threshold; {
		ones := up
		if bound(down) >= bound(up) {
			ones, down = down, down-1
		} else {
			up++
		}
		for first, end := s.starts[ones], s.starts[ones+1]; first < end; first += len(s.counts) {
			counts := s.counts[:min(len(s.counts), end-first)]
			kernels.AndCounts(counts, query, s.codes[first*s.words:][:len(counts)*s.words])
			least := uint32(max(threshold*float64(own+ones)/(1+threshold)-1e-6, 0) + 0.999999)
			for i, common := range counts {
				if common < least {
					continue
				}
				m := tanimoto.Match{ID: uint64(s.rows[first+i]), Similarity: float64(common) / float64(max(own+ones-int(common), 1))}
				if m.Similarity >= threshold {
					if dst = offer(dst, m, k); len(dst) == k {
						threshold = dst[0].Similarity
					}
				}
			}
		}
	}
	slices.SortFunc(dst, better)
	return dst
}

func offer(heap []tanimoto.Match, m tanimoto.Match, k int) []tanimoto.Match {
	if k == 0 || len(heap) < k {
		if heap = append(heap, m); len(heap) == k {
			slices.SortFunc(heap, func(a, b tanimoto.Match) int { return better(b, a) })
		}
		return heap
	}
	if better(m, heap[0]) > 0 {
		return heap
	}
	at := 0
	for child := 1; child < k; at, child = child, 2*child+1 {
		if child+1 < k && better(heap[child+1], heap[child]) > 0 {
			child++
		}
		if better(heap[child], m) < 0 {
			break
		}
		heap[at] = heap[child]
	}
	heap[at] = m
	return heap
}
