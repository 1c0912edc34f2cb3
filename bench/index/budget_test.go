package index

import (
	"fmt"
	"testing"
	"time"
)

// Budgets, as multiples of the codes' size.
const (
	defaultBudget = 0
	leanBudget    = 3.25
	tightBudget   = 2.5
)

var budgets = []float64{1.5, 2, tightBudget, leanBudget, 4, 6, 8, 16}

// defaultMemory is the default budget in bytes, on a machine with room for it.
func (w *workload) defaultMemory() int64 { return max(256<<20, 16*8*int64(len(w.codes))) }

// benchmarkTradeoff reports time and memory at each of our budgets, and at each
// number of tables of the peers.
func benchmarkTradeoff(b *testing.B, w *workload) {
	ours := func(setting string, budget float64) {
		b.Run(best()+"/setting="+setting, func(b *testing.B) {
			ix := w.ours(b, budget)
			w.affordable(b, ix, peerPass/2).measure(b, singly, ix)
		})
	}
	for _, budget := range budgets {
		ours(fmt.Sprint(budget, "x"), budget)
	}
	ours("default", defaultBudget)
	for _, p := range w.peers {
		b.Run(fmt.Sprintf("impl=%s/setting=%d", p.impl, p.tables), func(b *testing.B) { w.prepare(b, p).measure(b, singly) })
	}
}

// benchmarkDouble times twice each budget against that budget, and should never be slower.
func benchmarkDouble(b *testing.B, w *workload) {
	const pass = 50 * time.Millisecond // of the smaller budget, which may have to scan
	for _, budget := range budgets {
		b.Run(fmt.Sprintf("vs=half/setting=%gx", budget), func(b *testing.B) {
			half := w.ours(b, budget)
			w.affordable(b, half, pass).compare(b, singly, w.ours(b, 2*budget), half, "half")
		})
	}
}
