package sizing

import (
	"math"
	"math/bits"
	"testing"
)

func TestTablesIsTheFewestThatReachTheRecall(t *testing.T) {
	for _, p := range []float64{0.003, 0.1, 0.45, 0.97, 1} {
		for _, recall := range []float64{0.01, 0.5, 0.91, 0.999} {
			want := 0
			for missed := 1.0; 1-missed < recall; missed *= 1 - p {
				want++
			}
			if got := Tables(p, recall); got != want || Found(p, got) < recall {
				t.Errorf("Tables(%v, %v) = %d, which find %v; want %d", p, recall, got, Found(p, got), want)
			}
		}
	}
	if Tables(0, 0.9) <= MaxTables || Tables(1e-300, 0.9) <= MaxTables || Tables(0.99, 1) <= MaxTables {
		t.Error("a recall out of reach has a number of tables")
	}
}

func TestFoundKeepsATinyChance(t *testing.T) {
	for _, p := range []float64{0, 1e-200, 1e-17, 1e-5, 0.3, 1} {
		for _, tables := range []int{1, 7, 100, MaxTables} {
			if got, want := Found(p, tables), -math.Expm1(float64(tables)*math.Log1p(-p)); math.Abs(got-want) > 1e-13*want || got > 1 {
				t.Errorf("Found(%v, %d) = %v, want %v", p, tables, got, want)
			}
		}
	}
}

func TestAvoidsCountsSubsets(t *testing.T) {
	const total = 9
	for differing := range total + 1 {
		var all, avoiding [total + 1]float64
		for subset := range uint(1) << total {
			all[bits.OnesCount(subset)]++
			if subset%(1<<differing) == 0 {
				avoiding[bits.OnesCount(subset)]++
			}
		}
		for chosen := range all {
			if got, want := Avoids(total, differing, chosen), avoiding[chosen]/all[chosen]; math.Abs(got-want) > 1e-12 {
				t.Errorf("Avoids(%d, %d, %d) = %v, want %v", total, differing, chosen, got, want)
			}
		}
	}
}
