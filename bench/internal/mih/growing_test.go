package mih

import (
	"math/bits"
	"math/rand/v2"
	"testing"
)

func TestGrowingIsTheSequentialFilter(t *testing.T) {
	const n = 3000
	rng := rand.New(rand.NewPCG(1, 2))
	for _, s := range []Shape{{Bits: 20, Radius: 3, Tables: 4}, {Bits: 24, Radius: 4, Tables: 2}} {
		g := NewGrowing(s, n)
		var kept []uint64
		for range n {
			code := rng.Uint64() >> (64 - s.Bits)
			isNew := true
			for _, other := range kept {
				isNew = isNew && bits.OnesCount64(code^other) > s.Radius
			}
			if g.AddIfNew([]uint64{code}) != isNew {
				t.Fatalf("%+v: after %d kept codes, %#x should be new: %v", s, len(kept), code, isNew)
			}
			if isNew {
				kept = append(kept, code)
			}
		}
	}
}
