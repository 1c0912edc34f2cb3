package draw

import (
	"math"
	"testing"
)

func TestNormalHasTheRightTails(t *testing.T) {
	const n = 40000
	random, limits, below := Stream(2, Trials), []float64{-2, -1, 0, 0.5, 2.5}, make([]float64, 5)
	for range n {
		x := float64(Normal(random))
		for i, limit := range limits {
			if x < limit {
				below[i] += 1.0 / n
			}
		}
	}
	for i, limit := range limits {
		if want := math.Erfc(-limit/math.Sqrt2) / 2; math.Abs(below[i]-want) > 4*math.Sqrt(want*(1-want)/n) {
			t.Errorf("%.4f lie below %v, want %.4f", below[i], limit, want)
		}
	}
}

func TestSomeIsUniform(t *testing.T) {
	const draws = 6000
	random, counts := Stream(4, Hashes), map[[2]int]float64{}
	for range draws {
		counts[[2]int(Some(random, []int{0, 1, 2}, 2))]++
	}
	for pair, count := range counts {
		if pair[0] == pair[1] || math.Abs(count-draws/6) > 4*math.Sqrt(draws/6) {
			t.Errorf("%v came %v times of %d", pair, count, draws)
		}
	}
}

func TestRowsAscend(t *testing.T) {
	for _, n := range []int{0, 1, 99, 100, 101, math.MaxInt32} {
		rows := Rows(Stream(3, Samples), n, 100)
		if len(rows) != min(n, 100) {
			t.Fatalf("%d rows of %d", len(rows), n)
		}
		for i, row := range rows {
			if row >= uint32(n) || i > 0 && row <= rows[i-1] {
				t.Fatalf("rows of %d: %v", n, rows)
			}
		}
	}
}
