package gf2

import (
	"fmt"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// naiveMulVec reads only the bits that count, so it is blind to padding.
func naiveMulVec(m *Matrix, v []uint64) []uint64 {
	out := make([]uint64, (m.rows+63)/64)
	for i := range m.rows {
		var sum uint64
		for j, word := range m.Row(i) {
			if spare := 64*(j+1) - m.cols; spare > 0 {
				word = word << spare >> spare
			}
			sum ^= word & v[j]
		}
		for ; sum != 0; sum &= sum - 1 {
			out[i/64] ^= 1 << (i % 64)
		}
	}
	return out
}

// noisy returns a random matrix whose padding is random too.
func noisy(rows, cols int, seed uint64) *Matrix {
	m := New(rows, cols)
	copy(m.words, Random(rows, 64*m.stride, seed).words)
	return m
}

func TestMulVec(t *testing.T) {
	var shapes [][2]int
	for words := range 42 {
		for _, rows := range append(edges(), 15, 16, 17, 56) {
			shapes = append(shapes, [2]int{rows, 64 * words}, [2]int{rows, 64*words + 11})
		}
	}
	for d := -1; d <= 1; d++ {
		shapes = append(shapes, [2]int{maxParityWords/16 + d, 1024}, [2]int{73, maxParityWords + 64*d})
	}
	shapes = append(shapes, [2]int{maxParityWords + 77, 130})
	for seed, s := range shapes {
		m, v := noisy(s[0], s[1], uint64(seed)), noisy(1, s[1], ^uint64(seed)).words
		want := naiveMulVec(m, v)
		onEach(func(name string) {
			dst := dirty(1, m.rows).words
			m.MulVec(dst, v)
			expect(t, name+" "+m.shape(), dst, want)
		})
	}
}

func TestMulVecAllOnes(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		for _, cols := range []int{255, 256, 257, 65535, 65536, 65537} {
			dst := make([]uint64, 1)
			dirty(64, cols).MulVec(dst, dirty(1, cols).words)
			expect(t, fmt.Sprint(cols, " columns"), dst, []uint64{-uint64(cols % 2)})
		}
	})
}

func TestMulVecBatch(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		for _, s := range [][2]int{{0, 0}, {0, 70}, {70, 0}, {1, 1}, {64, 256}, {256, 11}, {530, 130}} {
			for _, count := range []int{0, 1, 2, minBatch - 1, minBatch, minBatch + 1, 4*minBatch + 1} {
				m, vs := noisy(s[0], s[1], 1), noisy(count, s[1], 2)
				var want []uint64
				for i := range count {
					want = append(want, naiveMulVec(m, vs.Row(i))...)
				}
				dst := dirty(count, m.rows).words
				m.MulVecBatch(dst, vs.words)
				expect(t, fmt.Sprint(m.shape(), " by ", count), dst, want)
			}
		}
	})
}

func TestVectorsMayOverlap(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		const n, words = 256, 4
		m := Random(n, n, 1)
		for _, count := range []int{1, 3, 4 * minBatch} {
			size, multiply := count*words, m.MulVecBatch
			if count == 1 {
				multiply = m.MulVec
			}
			for shift := range 2*words + 1 {
				buffer := Random(count+2, n, 2).words
				vs, dst, want := buffer[words:][:size], buffer[shift:][:size], make([]uint64, size)
				multiply(want, vs)
				multiply(dst, vs)
				expect(t, fmt.Sprint(count, " vectors, shift ", shift), dst, want)
			}
		}
		v := slices.Clone(m.Row(9))
		want := naiveMulVec(m, v)
		m.MulVec(m.Row(200), v)
		expect(t, "into a row", m.Row(200), want)
	})
}
