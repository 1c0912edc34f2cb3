package gf2

import (
	"fmt"
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/alias"
	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/kernels"
)

const (
	// maxParityWords bounds what one call into assembly reads, since it cannot
	// be preempted: 1 MiB, or about 100 µs from memory.
	maxParityWords = 1 << 17

	// minBatch vectors repay transposing the matrix and making its tables.
	minBatch = 64
)

// MulVec sets dst to m·v. If m is r×c, v must have ceil(c/64) words and dst
// ceil(r/64). Unless dst overlaps an input, it needs no working memory.
func (m *Matrix) MulVec(dst, v []uint64) {
	if len(dst) != wordsFor(m.rows) || len(v) != m.stride {
		panic(fmt.Sprintf("gf2: MulVec of a %s matrix needs %d words in dst and %d in v, not %d and %d",
			m.shape(), wordsFor(m.rows), m.stride, len(dst), len(v)))
	}
	if alias.Overlap(dst, v) || alias.Overlap(dst, m.words) {
		m.MulVecBatch(dst, v)
		return
	}
	m.mulVec(dst, v)
}

// MulVecBatch is MulVec for many vectors, which lie back to back in vs, as their
// products do in dst. From some dozens of vectors on it is much faster.
func (m *Matrix) MulVecBatch(dst, vs []uint64) {
	outWords, count := wordsFor(m.rows), 0
	if m.stride > 0 {
		count = len(vs) / m.stride
	} else if outWords > 0 {
		count = len(dst) / outWords
	}
	if len(vs) != count*m.stride || uint64(len(dst)) != uint64(count)*uint64(outWords) {
		panic(fmt.Sprintf("gf2: MulVecBatch of a %s matrix needs %d words in dst for every %d in vs, not %d for %d",
			m.shape(), outWords, m.stride, len(dst), len(vs)))
	}
	w := getWorkspace()
	defer w.release()
	in, out := view(count, m.cols, vs), view(count, m.rows, dst)
	if count >= minBatch {
		transposed := matrixIn(&w.operand, m.cols, m.rows)
		w.transpose(&transposed, m)
		w.mul(&out, &in, &transposed)
		return
	}
	products := matrixIn(&w.result, count, m.rows)
	for i := range count {
		m.mulVec(products.row(i), in.row(i))
	}
	copy(dst, products.words)
}

func (m *Matrix) mulVec(dst, v []uint64) {
	switch {
	case len(m.words) == 0:
		clear(dst)
		return
	case m.rows%64 == 0 && len(m.words) <= maxParityWords:
		parities(dst, m.words, v, m.rows)
	case m.rows >= groupRows && m.stride <= maxParityWords/64:
		m.mulVecInGroups(dst, v)
	default:
		clear(dst)
		for i := range m.rows {
			dst[i/64] |= uint64(kernels.AndCount(m.row(i), v)&1) << (i % 64)
		}
	}
	// Padding has counted only where both v and a row have it set.
	if padding := v[len(v)-1] &^ lastWordMask(m.cols); padding != 0 {
		for i := range m.rows {
			dst[i/64] ^= parity(m.row(i)[len(v)-1]&padding) << (i % 64)
		}
	}
}

// mulVecInGroups takes any number of rows from groupRows on, in bounded calls.
func (m *Matrix) mulVecInGroups(dst, v []uint64) {
	dst[len(dst)-1] = 0
	whole, chunk := m.rows&^(groupRows-1), m.rows
	if len(m.words) > maxParityWords {
		chunk = maxParityWords / m.stride &^ 63
	}
	for first := 0; first < whole; first += chunk {
		parities(dst[first/64:], m.words[first*m.stride:], v, min(chunk, whole-first))
	}
	if rest := m.rows - whole; rest > 0 {
		// One more group, which ends at the last row.
		var last [1]uint64
		parities(last[:], m.words[(m.rows-groupRows)*m.stride:], v, groupRows)
		dst[whole/64] |= last[0] >> (groupRows - rest) << (whole % 64)
	}
}

// parities sets bit i of dst to the parity of row i AND v, for count rows, a
// positive multiple of groupRows. The rest of dst's last word must be zero.
//
//go:noinline
func parities(dst, rows, v []uint64, count int) {
	switch {
	case backend.IsAVX512():
		paritiesAVX512(&dst[0], &rows[0], v, count/groupRows)
	case backend.IsAVX2():
		paritiesAVX2(&dst[0], &rows[0], v, count/groupRows)
	case backend.IsNEON():
		paritiesNEON(&dst[0], &rows[0], v, count/groupRows)
	default:
		paritiesGo(dst, rows, v, count)
	}
}

func paritiesGo(dst, rows, v []uint64, count int) {
	n := len(v)
	for first := 0; first < count; first += 64 {
		var out uint64
		if size := min(64, count-first); n == 1 {
			x := v[0]
			for i := size - 4; i >= 0; i -= 4 {
				r := (*[4]uint64)(rows[first+i:])
				out = out<<4 | (parity(r[0]&x) + 2*parity(r[1]&x) + 4*(parity(r[2]&x)+2*parity(r[3]&x)))
			}
		} else {
			for i := size - 4; i >= 0; i -= 4 {
				out = out<<4 | fourParities(rows[(first+i)*n:], v)
			}
		}
		dst[first/64] = out
	}
}

func fourParities(rows, v []uint64) uint64 {
	n := len(v)
	r0, r1, r2, r3 := rows[:n], rows[n:][:n], rows[2*n:][:n], rows[3*n:][:n]
	var s0, s1, s2, s3 uint64
	for j, x := range v {
		s0, s1, s2, s3 = s0^r0[j]&x, s1^r1[j]&x, s2^r2[j]&x, s3^r3[j]&x
	}
	return parity(s0) | parity(s1)<<1 | parity(s2)<<2 | parity(s3)<<3
}

func parity(x uint64) uint64 { return uint64(bits.OnesCount64(x) & 1) }
