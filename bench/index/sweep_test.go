package index

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/library"
	"github.com/coverlsh/coverlsh/bench/internal/library/tree"
	"github.com/coverlsh/coverlsh/bench/internal/turns"
	"github.com/coverlsh/coverlsh/internal/override"
)

// sweepPass bounds the time of one pass over the queries in a sweep.
const sweepPass = 40 * time.Millisecond

// benchmarkSweep times the planner's choice at each budget beside the fastest index that a
// sweep finds within it.
func benchmarkSweep(b *testing.B, w *workload) {
	var winners []library.Index
	all := append(slices.Clone(budgets), defaultBudget)
	for i, budget := range all {
		name := fmt.Sprint(budget, "x")
		if budget == defaultBudget {
			name = "default"
		}
		b.Run("vs=sweep/setting="+name, func(b *testing.B) {
			if winners == nil {
				winners = w.sweep(b, all)
			}
			ours := w.ours(b, budget)
			w.affordable(b, ours, sweepPass).compare(b, singly, ours, winners[i], "sweep")
		})
	}
}

// sweep returns the fastest index within each budget, of the scan and some tens of designs.
// Each is timed by turns with one reference, so that the machine's noise drops out.
func (w *workload) sweep(b *testing.B, budgets []float64) []library.Index {
	var limits []int64
	var designs []design
	for _, budget := range budgets {
		limit := cmp.Or(w.budgeted(budget).MaxMemory, w.defaultMemory())
		limits = append(limits, limit)
		for _, d := range w.designs(float64(limit)) {
			if !slices.Contains(designs, d) {
				designs = append(designs, d)
			}
		}
	}
	winners, least := make([]library.Index, len(budgets)), slices.Repeat([]float64{math.Inf(1)}, len(budgets))
	reference := turns.Warm(singly(b, w, w.ours(b, defaultBudget)))
	consider := func(name string, ix library.Index) {
		few := w.affordable(b, ix, sweepPass/2)
		own, ratios := turns.Warm(singly(b, few, ix)), make([]float64, 3)
		for i := range ratios {
			ratios[i] = float64(own()) / float64(few.count()) / (float64(reference()) / float64(w.count()))
		}
		ratio := turns.Median(ratios)
		if testing.Verbose() {
			fmt.Printf("# %s: %7.2f times the default's time, %4d bytes a code: %s\n", w.name, ratio, ix.Memory()/int64(w.rows()), name)
		}
		for i, limit := range limits {
			if ix.Memory() <= limit && ratio < least[i] {
				winners[i], least[i] = ix, ratio
			}
		}
	}
	consider("scan", w.shared(b, tree.Version, library.Options{Bits: w.bits, Radius: w.bits, Workers: 1}))
	for _, d := range designs {
		tables := &override.Tables{Wide: d.wide, Kinds: slices.DeleteFunc(d.kinds[:], func(k override.Kind) bool { return k.Parts == 0 })}
		ix, err := tree.Version.Build(override.With(b.Context(), tables), w.codes, library.Options{Bits: w.bits, Radius: w.radius})
		check(b, err)
		consider(fmt.Sprint(*tables), ix)
	}
	return winners
}

// A design is some tables that the sweep builds.
type design struct {
	kinds [2]override.Kind
	wide  bool
}

// designs returns the mixes that look best on paper within a number of bytes, and the very
// best with other slots and folds too. That estimate shares nothing with the planner's.
func (w *workload) designs(limit float64) (chosen []design) {
	const mixes = 4
	type priced struct {
		design
		cost float64
	}
	var all []priced
	size := bits.Len(uint(w.rows()))
	for _, kinds := range w.mixes() {
		for _, wide := range []bool{false, true} {
			best := priced{cost: math.Inf(1)}
			for slotBits := size - 8; slotBits <= size; slotBits++ {
				d := design{kinds, wide}
				if cost, bytes := w.onPaper(&d, slotBits); bytes <= limit && cost < best.cost {
					best = priced{d, cost}
				}
			}
			// A scan is about a tenth of a cache line's cost for each word.
			if best.cost < float64(len(w.codes))/10 {
				all = append(all, best)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b priced) int { return cmp.Compare(a.cost, b.cost) })
	for i, p := range all[:min(len(all), mixes)] {
		if chosen = append(chosen, p.design); i > 0 {
			continue
		}
		for _, change := range [][2]int{{-2, 0}, {-1, 1}, {1, 0}} {
			d := p.design
			for k := range d.kinds {
				d.kinds[k].SlotBits, d.kinds[k].Fold = d.kinds[k].SlotBits+change[0], change[1]
			}
			chosen = append(chosen, d)
		}
	}
	return chosen
}

// share returns the differences that a part of some kind leaves no room for.
func share(k override.Kind) (n int) {
	for i := range k.Dimensions {
		n += k.Flips>>i + 1
	}
	return n
}

// mixes returns every pair of kinds whose shares add up to one more than the radius.
func (w *workload) mixes() (all [][2]override.Kind) {
	var kinds []override.Kind
	for dimensions := 1; dimensions <= 5; dimensions++ {
		for flips := range 6 {
			kinds = append(kinds, override.Kind{Dimensions: dimensions, Flips: flips})
		}
	}
	for i, a := range kinds {
		if (w.radius+1)%share(a) == 0 {
			a.Parts = (w.radius + 1) / share(a)
			all = append(all, [2]override.Kind{a})
		}
		for _, b := range kinds[:i] {
			for b.Parts = 1; b.Parts*share(b) <= w.radius; b.Parts++ {
				if left := w.radius + 1 - b.Parts*share(b); left%share(a) == 0 {
					a.Parts = left / share(a)
					all = append(all, [2]override.Kind{a, b})
				}
			}
		}
	}
	return all
}

// onPaper gives a design slots of up to some bits, and returns its bytes and the cache lines
// that a query of uniform codes would read. The first line of a probe counts thrice.
func (w *workload) onPaper(d *design, slotBits int) (lines, bytes float64) {
	n, filterBits, postingBytes := float64(w.rows()), 32-bits.Len(uint(w.rows())), 4.0
	if d.wide {
		filterBits, postingBytes = 32, 8
	}
	var masksWide float64 // the code's width, in masks
	for _, k := range d.kinds {
		masksWide += float64(k.Parts) * (2 - math.Ldexp(2, -k.Dimensions))
	}
	maskBits := float64(w.bits) / masksWide
	slotBits = min(slotBits, int(maskBits+0.5))
	run := n / math.Exp2(min(float64(slotBits), maskBits))
	bytes = 8 * float64(len(w.codes))
	for i := range d.kinds {
		k := &d.kinds[i]
		if k.Parts == 0 {
			continue
		}
		k.SlotBits = slotBits
		tables, bound := float64(k.Parts*(1<<k.Dimensions-1)), share(*k)-1
		if maskBits*(2-math.Ldexp(2, -k.Dimensions))-float64(slotBits) < float64(min(filterBits, 16))/2 {
			bound += share(*k) // the filter needs the next part
		}
		for flipped := range k.Flips + 1 {
			var passing float64
			for differing := range bound - flipped + 1 {
				passing += math.Ldexp(choose(filterBits, differing), -filterBits)
			}
			lines += tables * choose(slotBits, flipped) * (3 + run/16 + run*passing)
		}
		bytes += tables * (postingBytes*n + math.Ldexp(4, slotBits))
	}
	return lines, bytes
}

func choose(n, k int) float64 {
	ways := 1.0
	for i := range k {
		ways *= float64(max(n-i, 0)) / float64(i+1)
	}
	return ways
}
