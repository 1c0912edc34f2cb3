package minhash

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

func naiveValue(multipliers []uint32, component int, mixed uint64) uint32 {
	value := uint64(multipliers[component/64*16+component%16])*mixed + mixed>>32
	for range component % 64 / 16 {
		value *= 0x915f77f5
	}
	return uint32(value)
}

func TestKernelsStayInBounds(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 1))
		first, second, words := backendtest.Guarded[uint32](t, 256), backendtest.Guarded[uint32](t, 256), backendtest.Guarded[uint64](t, 256)
		for i := range 400 {
			n, size := 1+i/2, strip*(1+i%3)
			a, b, elements := first[:n], second[:n], words[:n]
			minima, multipliers := first[:size], second[:size/steps]
			if i%2 == 1 {
				a, b, elements = first[len(first)-n:], second[len(second)-n:], words[len(words)-n:]
				minima, multipliers = first[len(first)-size:], second[len(second)-size/steps:]
			}
			equal := 0
			for j := range a {
				a[j], b[j], elements[j] = random.Uint32()&(1<<31|1), random.Uint32()&(1<<31|1), random.Uint64()
				if a[j] == b[j] {
					equal++
				}
			}
			if got := agree(a, b); got != equal {
				t.Fatalf("%d of %d agree, want %d", got, n, equal)
			}
			unmixed := slices.Clone(elements)
			if mix(elements, elements, 5); !slices.EqualFunc(elements, unmixed, func(a, b uint64) bool { return a == splitmix.Mix(b^5) }) {
				t.Fatalf("%d elements are mixed wrongly", n)
			}
			want := make([]uint32, size)
			for j := range want {
				minima[j], multipliers[j/steps] = random.Uint32(), random.Uint32()
			}
			for j := range want {
				want[j] = minima[j]
				for _, x := range elements {
					want[j] = min(want[j], naiveValue(multipliers, j, x))
				}
			}
			if lower(minima, multipliers, elements); !slices.Equal(minima, want) {
				t.Fatalf("%d components of %d elements are wrong", size, n)
			}
		}
	})
}

func TestClassicalIsTheMinimumOfEachHash(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		for _, size := range []int{1, 65, callComponents + 1} {
			h, set := must(NewHasher(Params{Size: size})), span(0, callElements+3)
			for j, got := range h.Hashes(set).values() {
				want := uint32(math.MaxUint32)
				for _, x := range set {
					want = min(want, naiveValue(h.multipliers, j, splitmix.Mix(x^h.key)))
				}
				if got != want {
					t.Fatalf("component %d of %d is %d, want %d", j, size, got, want)
				}
			}
		}
	})
}
