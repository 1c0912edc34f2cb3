package minhash

import (
	"fmt"
	"math"
	"math/bits"
	"testing"
)

// checkEstimates compares the mean and variance of estimates with a binomial's.
func checkEstimates(t *testing.T, name string, method Method, want float64, estimate func(h *Hasher) (a, b Signature)) {
	t.Helper()
	const size = 128
	seeds := 600.0
	if testing.Short() {
		seeds = 50
	}
	var bias, variance float64
	for seed := range uint64(seeds) {
		a, b := estimate(must(NewHasher(Params{size, method, seed})))
		miss := must(a.Similarity(b)) - want
		bias, variance = bias+miss/seeds, variance+miss*miss/seeds
	}
	theory := want * (1 - want) / size
	if math.Abs(bias) > 4*math.Sqrt(theory/seeds) || math.Abs(variance-theory) > 4*theory*math.Sqrt(2.2/seeds) {
		t.Errorf("%v, %s: bias %.5f and variance %.6f, want 0 and %.6f", method, name, bias, variance, theory)
	}
}

func TestBiasAndVariance(t *testing.T) {
	for _, method := range methods {
		for _, c := range []struct{ own, shared int }{{1, 1}, {1, 0}, {2, 16}, {150, 100}, {50, 900}} {
			a, b := span(0, c.own+c.shared), span(c.own, 2*c.own+c.shared)
			checkEstimates(t, fmt.Sprint(c), method, float64(c.shared)/float64(2*c.own+c.shared),
				func(h *Hasher) (Signature, Signature) { return h.Hashes(a), h.Hashes(b) })
		}
	}
}

// Elements that differ in a few bits, anywhere in the word, would show a weak mix.
func TestBiasAndVarianceOnStructuredSets(t *testing.T) {
	for name, element := range map[string]func(i uint64) uint64{
		"high half":   func(i uint64) uint64 { return i << 32 },
		"top bits":    bits.Reverse64,
		"both halves": func(i uint64) uint64 { return i<<32 | i },
		"one bit":     func(i uint64) uint64 { return 1 << i },
		"strides":     func(i uint64) uint64 { return i * stride },
	} {
		set := span(0, 60)
		for i, x := range set {
			set[i] = element(x)
		}
		for _, method := range methods {
			checkEstimates(t, name, method, 0.5, func(h *Hasher) (Signature, Signature) { return h.Hashes(set[:45]), h.Hashes(set[15:]) })
		}
	}
}

// An index needs more than the variance: whole bands must agree as often as they would
// by chance. So must the steps of a lane, which are the least independent.
func TestComponentsAgreeIndependently(t *testing.T) {
	const size, band = 256, 4
	seeds := 300
	if testing.Short() {
		seeds = 30
	}
	for _, method := range methods {
		for _, own := range []int{1, 30} {
			a, b := span(0, 3*own), span(own, 4*own)
			for _, spacing := range []int{1, lanes} {
				whole, bands := 0.0, float64(seeds*size/band)
				for seed := range uint64(seeds) {
					h := must(NewHasher(Params{size, method, seed}))
					ofA, ofB := h.Hashes(a).values(), h.Hashes(b).values()
					for i := range size / band {
						first, all := i/spacing*spacing*band+i%spacing, true
						for k := range band {
							all = all && ofA[first+k*spacing] == ofB[first+k*spacing]
						}
						if all {
							whole++
						}
					}
				}
				if want := bands / (1 << band); math.Abs(whole-want) > 4*math.Sqrt(want) {
					t.Errorf("%v, %d elements, components %d apart: %v bands agree, want %v", method, len(a), spacing, whole, want)
				}
			}
		}
	}
}

func TestWeightsEstimateTheProbabilityJaccard(t *testing.T) {
	for _, c := range [][2][]float64{{{1, 2, 3, 0}, {3, 2, 1, 4}}, {{1e-150, 5e-150, 1e-320}, {2e150, 1e150, 0}}, {{100, 1, 1, 1}, {50, 10, 0, 1}}} {
		x, y, want := c[0], c[1], 0.0
		for i := range x {
			if x[i] > 0 && y[i] > 0 {
				sum := 0.0
				for j := range x {
					sum += max(x[j]/x[i], y[j]/y[i])
				}
				want += 1 / sum
			}
		}
		set := span(0, len(x))
		checkEstimates(t, fmt.Sprint(c), ProbMinHash, want,
			func(h *Hasher) (Signature, Signature) { return must(h.Weighted(set, x)), must(h.Weighted(set, y)) })
	}
}
