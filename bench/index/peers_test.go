package index

import (
	"cmp"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/library"
	"github.com/coverlsh/coverlsh/bench/internal/turns"
)

// A peer is MIH or FAISS at one setting. It is built once, when first needed.
type peer struct {
	impl   string
	tables int
	build  func(*testing.B) library.Index

	ix        library.Index
	buildTime time.Duration
	few       *workload     // the queries that it can afford
	trial     time.Duration // a query, one at a time
}

// peerPass cuts a slow peer's pass short. The quickest peer runs all queries within it.
const peerPass = time.Second

// pin keeps a benchmark on its thread, as the C heap has an arena for each.
func pin(b *testing.B) {
	runtime.LockOSThread()
	b.Cleanup(runtime.UnlockOSThread)
}

// prepare builds a peer and gives it a trial.
func (w *workload) prepare(b *testing.B, p *peer) *peer {
	pin(b)
	if p.ix == nil {
		p.buildTime = turns.Timed(func() { p.ix = p.build(b) })
		p.few = w.affordable(b, p.ix, peerPass)
		singly(b, p.few, w.ours(b, defaultBudget))() // for the matches to agree with
		p.trial = p.try(b, singly)
	}
	return p
}

// try returns the time a query in the best of a few passes, or in one that is long.
func (p *peer) try(b *testing.B, m mode) time.Duration {
	const passes, long = 4, 200 * time.Millisecond
	pass := m(b, p.few, p.ix)
	least := turns.Timed(pass)
	for i := 1; i < passes && least < long; i++ {
		least = min(least, turns.Timed(pass))
	}
	return least / time.Duration(p.few.count())
}

// bestPeer returns the setting of an implementation whose trial is quickest.
func (w *workload) bestPeer(b *testing.B, impl string) (best *peer) {
	for _, p := range w.peers {
		if p.impl == impl {
			if w.prepare(b, p); best == nil || p.trial < best.trial {
				best = p
			}
		}
	}
	return best
}

func (w *workload) peerImpls() (impls []string) {
	for _, p := range w.peers {
		impls = append(impls, p.impl)
	}
	return slices.Compact(impls)
}

func (p *peer) measure(b *testing.B, m mode) {
	p.few.measure(b, m, p.ix)
	b.ReportMetric(float64(p.tables), "tables")
}

// timePeers times each implementation at its best, and ours against the faster one.
func (w *workload) timePeers(b *testing.B, m mode) {
	for _, impl := range w.peerImpls() {
		b.Run("impl="+impl, func(b *testing.B) { w.bestPeer(b, impl).measure(b, m) })
	}
	faster := lazy(func(b *testing.B) *peer {
		var finalists []*peer
		times := map[*peer]time.Duration{}
		for _, impl := range w.peerImpls() {
			p := w.bestPeer(b, impl)
			finalists, times[p] = append(finalists, p), p.try(b, m)
		}
		return slices.MinFunc(finalists, func(p, q *peer) int { return cmp.Compare(times[p], times[q]) })
	})
	b.Run("vs=peer", func(b *testing.B) {
		pin(b)
		p := faster(b)
		w.compare(b, m, w.ours(b, defaultBudget), p.ix, "peer")
		b.ReportMetric(float64(p.tables), p.impl+"-tables")
	})
}

// closePeers frees what the collector cannot.
func (w *workload) closePeers() {
	for _, p := range w.peers {
		if ix, ok := p.ix.(*faissIndex); ok {
			ix.Close()
		}
	}
	w.peers = nil
}
