package layout

import (
	"math/bits"
	"testing"

	"github.com/coverlsh/coverlsh/index/cover"
)

func TestEachRungFindsEveryDifferenceUnderAnyHigherFilter(t *testing.T) {
	for i := range 2 * len(families) {
		p := families[i/2]
		p.Bits = 11
		l := mustNew(t, p, []packing{{Key{2, 2}, Lanes, 1}, {Key{3, 5}, 5, 1}}[i%2])
		ladder := l.NewLadder(p.Radius, func(Work) bool { return true })
		if len(ladder.Rungs) < p.Radius+5 {
			t.Fatalf("%+v has %d rungs", p, len(ladder.Rungs))
		}
		for top := range ladder.Rungs {
			seen := map[[2]uint32]bool{}
			for _, sweep := range ladder.Sweeps(top) {
				seen[[2]uint32{sweep.Table, sweep.Flips}] = true
			}
			if len(seen) != len(ladder.Sweeps(top)) {
				t.Fatalf("%+v repeats a sweep by rung %d", p, top)
			}
			for difference := range uint64(1) << p.Bits {
				if rung := ladder.Above(bits.OnesCount64(difference)); rung <= top {
					r := ladder.Rungs[rung]
					if !finds(l, &Schedule{ladder.Sweeps(top)[:r.Sweeps], r.Work}, []uint64{difference}) {
						t.Fatalf("%+v misses %#b at rung %d with the filters of %d", p, difference, rung, top)
					}
				}
			}
		}
	}
}

func TestAboveWhereRungsAreSpaced(t *testing.T) {
	const wanted = 201
	ladder := mustNew(t, cover.Params{Bits: 4096, Radius: 199, Parts: 200}, packing{Key{8, 8}, Lanes, 1}).NewLadder(wanted, func(w Work) bool { return w.Probes < 1000 })
	rungs := ladder.Rungs
	if len(rungs) >= wanted || rungs[ladder.Above(wanted)].Radius != wanted {
		t.Fatalf("the rungs are %v", rungs)
	}
	for radius := range 400 {
		rung := ladder.Above(radius)
		if (rung < len(rungs) && rungs[rung].Radius < radius) || (rung > 0 && rungs[rung-1].Radius >= radius) {
			t.Errorf("radius %d gets rung %d", radius, rung)
		}
	}
}
