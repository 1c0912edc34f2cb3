package cover

import (
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/gf2"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A rowMaker picks the rows of a family's matrices. Stored keys depend on every
// step and constant here, so it uses integers only.
type rowMaker struct {
	random   *splitmix.Source
	balanced bool
	greedy   map[[2]int][]int // by count and dimensions, as parts are much alike
}

// greedyWork bounds the greedy choice to about a tenth of a second. Past it, the
// masks are so many that random distinct rows are nearly as good.
const greedyWork = 1 << 27

func (r *rowMaker) matrices(count, rows, dimensions int) []*gf2.Matrix {
	matrices := make([]*gf2.Matrix, count)
	for j := range matrices {
		if !r.balanced {
			matrices[j] = gf2.Random(rows, dimensions, r.random.Uint64())
			continue
		}
		chosen := r.balancedRows(rows, dimensions)
		if j > 0 {
			r.random.Shuffle(chosen) // or the OR would add nothing
		}
		matrices[j] = gf2.New(rows, dimensions)
		for i, row := range chosen {
			matrices[j].Row(i)[0] = uint64(row)
		}
	}
	return matrices
}

// balancedRows uses all non-zero rows as many times as they fit, which gives
// every mask the same weight, and then picks the rest.
func (r *rowMaker) balancedRows(n, dimensions int) []int {
	nonzero := 1<<dimensions - 1
	rest := n % nonzero
	rows := make([]int, n-rest, n)
	for i := range rows {
		rows[i] = i%nonzero + 1
	}
	if rest == 0 {
		return rows
	}
	if int64(rest*dimensions)<<dimensions > greedyWork {
		for used := map[int]bool{}; len(rows) < n; {
			if row := 1 + r.random.IntN(nonzero); !used[row] {
				rows, used[row] = append(rows, row), true
			}
		}
		return rows
	}
	key := [2]int{rest, dimensions}
	if r.greedy == nil {
		r.greedy = map[[2]int][]int{}
	}
	if r.greedy[key] == nil {
		r.greedy[key] = greedyRows(rest, dimensions)
	}
	return append(rows, r.greedy[key]...)
}

// greedyRows picks distinct rows, each time the one that most lowers the expected
// collisions of random codes: the sum of 2^−weight over the masks. A row halves
// the terms of the masks that it joins, so the best row has the least coefficient
// in the Walsh–Hadamard transform of the terms.
func greedyRows(n, dimensions int) []int {
	const precision = 30
	size := 1 << dimensions
	weights, spectrum, used := make([]int32, size), make([]int64, size), make([]bool, size)
	rows := make([]int, n)
	for i := range rows {
		lightest := slices.Min(weights[1:])
		spectrum[0] = 0
		for v := 1; v < size; v++ {
			spectrum[v] = 1 << precision >> (weights[v] - lightest)
		}
		walshHadamard(spectrum)
		best := 0
		for row := 1; row < size; row++ {
			if !used[row] && (best == 0 || spectrum[row] < spectrum[best]) {
				best = row
			}
		}
		rows[i], used[best] = best, true
		for v := range weights {
			weights[v] += int32(bits.OnesCount(uint(v&best)) & 1)
		}
	}
	return rows
}

func walshHadamard(x []int64) {
	for half := 1; half < len(x); half *= 2 {
		for start := 0; start < len(x); start += 2 * half {
			for i := start; i < start+half; i++ {
				x[i], x[i+half] = x[i]+x[i+half], x[i]-x[i+half]
			}
		}
	}
}
