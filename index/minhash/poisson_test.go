package minhash

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

func TestExponentialIsTheLogarithm(t *testing.T) {
	random, fingerprint := splitmix.New(1), uint64(0)
	for i := range 20000 {
		uniform := random.Uint64() >> (i % 2 * random.IntN(65))
		want := -math.Log1p(-float64(uniform) * 0x1p-64)
		if i%4 == 3 {
			uniform, want = ^uniform, -math.Log(float64(max(uniform, 1))*0x1p-64+0x1p-64)
		}
		wait := exponential(uniform)
		if got := float64(wait) * waitUnit; wait <= 0 || uint64(wait)+1 < uniform>>8 || math.Abs(got-want) > 1e-5*want+2*waitUnit && want < 30 {
			t.Fatalf("exponential(%#x) = %v, want %v", uniform, got, want)
		}
		fingerprint = splitmix.Mix(fingerprint ^ uint64(wait))
	}
	if want := uint64(0x3c96d47efc84c84a); fingerprint != want {
		t.Errorf("the fingerprint is %#x, want %#x", fingerprint, want)
	}
}

// naivePoisson runs every process until it has reached every component.
func naivePoisson(h *Hasher, set []uint64, weights []float64) Signature {
	size := h.params.Size
	s := Signature{&h.params, emptyValues(2 * size)}
	for i, x := range set {
		pace := 0x1p-56 / weights[i]
		seed, reached, elapsed := splitmix.Mix(x^h.key), map[uint64]bool{}, 0.0
		for k, random := uint64(1), seed; len(reached) < size; k, random = k+1, splitmix.Mix(seed^k*0x9e3779b97f4a7c15) {
			j, rest := bits.Mul64(random, uint64(size))
			elapsed += float64(exponential(rest))
			time, value := uint32(math.Float64bits(elapsed*pace)>>31), uint32(random)
			if reached[j] = true; time < s.times()[j] || time == s.times()[j] && value < s.values()[j] {
				s.times()[j], s.values()[j] = time, value
			}
		}
	}
	return s
}

// The sets have repeats, under weights that are equal, all but equal or far apart.
func TestEarlyStoppingChangesNothing(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(2, 2))
		for seed := range uint64(120) {
			size, set := 1+random.IntN(24), span(0, 1+random.IntN(30))
			if seed%8 == 0 {
				size, set = 1+size/4, span(0, 3*heat+random.IntN(heat))
			}
			h, weights, distinct := must(NewHasher(Params{size, ProbMinHash, seed})), make([]float64, len(set)), 1+random.IntN(len(set))
			for i := range set {
				set[i], weights[i] = random.Uint64N(uint64(distinct)), 1+math.Ldexp(float64(random.IntN(3)), []int{-22, -18, 0, 6}[seed/2%4])
			}
			if got, want := must(h.Weighted(set, weights)), naivePoisson(h, set, weights); !reflect.DeepEqual(got, want) {
				t.Fatalf("seed %d, weighted: got %v, want %v", seed, got, want)
			}
			if got, want := h.Hashes(set), naivePoisson(h, set, slices.Repeat([]float64{1}, len(set))); !reflect.DeepEqual(got, want) {
				t.Fatalf("seed %d: got %v, want %v", seed, got, want)
			}
		}
	})
}

// Were every copy run to the horizon, this would take minutes.
func TestRepeatsCostNoMoreThanOtherElements(t *testing.T) {
	h, set, weights := must(NewHasher(Params{Size: 4096, Method: ProbMinHash})), make([]uint64, 200_000), make([]float64, 200_000)
	for i := range weights {
		weights[i] = float64(i % 1000)
	}
	if !reflect.DeepEqual(must(h.Weighted(set, weights)), must(h.Weighted(set[:1], []float64{999}))) || !reflect.DeepEqual(h.Hashes(set), h.Hashes(set[:1])) {
		t.Error("repeats change the signature")
	}
}
