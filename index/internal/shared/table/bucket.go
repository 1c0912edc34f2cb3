package table

import (
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A Spill is a probe whose home has steps. The assembly depends on the order of the fields.
type Spill struct {
	probe, table, steps uint32
	_                   uint32
}

// Spills is the scratch space in which a lookup in a Growing gathers the homes that have steps.
type Spills struct {
	list  []Spill
	heads []uint32
	// Buckets is how many more the lookup must read, and Places how many postings they can hold.
	Buckets, Places int64
	// Lost means that a home has given up, so that the lookup would miss rows.
	Lost bool
}

// Reset starts a lookup.
func (s *Spills) Reset() {
	s.list = s.list[:0]
	s.Buckets = 0
	s.Places = 0
	s.Lost = false
}

// Aim is [Set.Aim] for a growing table. It starts to load the home of each probe.
func (g *Growing) Aim(probes []Probe, sweeps []Sweep, sketches []uint64) {
	for len(probes) > callProbes && len(sweeps) > 1 {
		taken, n := firstCall(sweeps)
		g.aim(probes[:n], sweeps[:taken], sketches)
		probes, sweeps = probes[n:], sweeps[taken:]
	}
	g.aim(probes, sweeps, sketches)
}

func (g *Growing) aim(probes []Probe, sweeps []Sweep, sketches []uint64) {
	dst, shelves, arena := unsafe.SliceData(probes), unsafe.SliceData(g.shelves), unsafe.SliceData(g.Arena)
	switch {
	case backend.IsAVX512(), backend.IsAVX2():
		aimBucketsAVX2(dst, unsafe.SliceData(sweeps), len(sweeps), unsafe.SliceData(sketches), shelves, arena)
	case backend.IsNEON():
		aimBucketsNEON(dst, unsafe.SliceData(sweeps), len(sweeps), unsafe.SliceData(sketches), shelves, arena)
	default:
		aimBucketsGo(probes, sweeps, sketches, g.shelves)
	}
}

func aimBucketsGo(probes []Probe, sweeps []Sweep, sketches []uint64, shelves []shelf) {
	for i := range sweeps {
		sweep := &sweeps[i]
		sketch := sketches[sweep.Sketch]
		flips := sweep.Flips
		for j := range probes[:sweep.Probes] {
			p := &probes[j]
			*p = Probe{at: uint64(shelves[sweep.Table].home(sketch ^ uint64(flips))), left: sweep.Table, Filter: sweep.Filter}
			p.Word = uint32(sketch >> 32)
			flips = NextFlips(flips)
		}
		probes = probes[sweep.Probes:]
	}
}

// Locate reads the heads of the aimed probes from first on, and returns their total of postings.
// It adds the homes that have steps to spills.
func (g *Growing) Locate(probes []Probe, first int, spills *Spills) (postings int64) {
	for ; first < len(probes); first += callProbes {
		some := probes[first:min(first+callProbes, len(probes))]
		old := len(spills.list)
		spills.list = slices.Grow(spills.list, len(some))
		n, sum := g.open(spills.list[old:old+len(some)], some)
		spills.list = spills.list[:old+n]
		postings += sum
		for i := old; i < old+n; i++ {
			spill := &spills.list[i]
			spill.probe += uint32(first)
			spills.Buckets += int64(spill.steps)
			spills.Places += int64(spill.steps) * int64(probes[spill.probe].left)
			spills.Lost = spills.Lost || spill.steps == maxSteps
		}
	}
	return postings
}

// Follow appends a located probe for each further bucket that the spills of the probes lead to, and
// returns their total of postings. The spills are used up.
func (g *Growing) Follow(probes []Probe, spills *Spills) (all []Probe, postings int64) {
	first := len(probes)
	probes = slices.Grow(probes, int(spills.Buckets))
	spills.heads = memory.Resize(spills.heads, int(spills.Buckets))[:0]
	for _, spill := range spills.list {
		from := &probes[spill.probe]
		home := uint32(from.at) - 1
		for step := range spill.steps {
			head := g.spillBucket(&g.shelves[spill.table], home, step+1)
			spills.heads = append(spills.heads, head)
			probes = append(probes, Probe{at: uint64(head), Filter: from.Filter})
		}
	}
	PrefetchRows(g.Arena, 1, spills.heads)
	// The steps in these heads belong to other slots, so the spills that they give are dropped.
	spills.Reset()
	postings = g.Locate(probes, first, spills)
	spills.Reset()
	return probes, postings
}

// open may write a spill for each probe, of which there is at least one.
func (g *Growing) open(dst []Spill, probes []Probe) (spills int, postings int64) {
	switch {
	case backend.IsAVX512(), backend.IsAVX2():
		return openBucketsAVX2(&dst[0], &probes[0], len(probes), &g.Arena[0], uint64(g.rows))
	case backend.IsNEON():
		return openBucketsNEON(&dst[0], &probes[0], len(probes), &g.Arena[0], uint64(g.rows))
	}
	return openBucketsGo(dst, probes, g.Arena, g.rows)
}

func openBucketsGo(dst []Spill, probes []Probe, arena []uint32, rows uint32) (spills int, postings int64) {
	for i := range probes {
		p := &probes[i]
		head := atomic.LoadUint32(&arena[p.at])
		steps := head >> stepsShift
		dst[spills] = Spill{probe: uint32(i), table: p.left, steps: steps}
		spills += int(min(steps, 1))
		p.at++
		p.left = head & postingsMask
		p.rows = rows
		postings += int64(p.left)
	}
	return spills, postings
}
