package join

import (
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/layout"
	"github.com/coverlsh/coverlsh/index/internal/table"
	"github.com/coverlsh/coverlsh/index/internal/verify"
)

// A worker compares the codes within the runs of a table.
type worker struct {
	*Join
	outbox
	done    <-chan struct{}
	grouper *table.Grouper

	candidates           []uint32
	hits                 []verify.Hit
	difference, sketches []uint64
}

// compare finds the links within a run of the table of the last of sweeps.
func (w *worker) compare(run table.Run, sweeps []layout.Sweep) {
	const (
		shortRest = 3   // postings, for which a call of the vector filter is dearer
		checkRest = 256 // postings, from which a row's work dwarfs a look at the context
	)
	filter := sweeps[len(sweeps)-1].Filter
	left, right := len(run.Rows)-1, 0
	if w.Split > 0 {
		left, _ = slices.BinarySearch(run.Rows, uint32(w.Split))
		if right = left; right == len(run.Rows) {
			return
		}
	}
	for i := range left {
		first := max(i+1, right)
		filter.Word, w.candidates = run.Words[i], w.candidates[:0]
		switch rest := len(run.Rows) - first; {
		case rest <= shortRest:
			for k := first; k < len(run.Rows); k++ {
				if filter.Passes(run.Words[k]) {
					w.candidates = append(w.candidates, run.Rows[k])
				}
			}
		case rest >= checkRest && w.cancelled():
			return
		default:
			probe := [1]table.Probe{run.Probe(first, filter)}
			for probes := probe[:]; len(probes) > 0; {
				w.candidates, probes, _ = w.grouper.Collect(w.candidates, probes)
			}
		}
		if len(w.candidates) > 0 {
			w.link(int(run.Rows[i]), sweeps)
		}
	}
}

func (w *worker) cancelled() bool {
	select {
	case <-w.done:
		return true
	default:
		return false
	}
}

// link verifies the candidates of a row, and keeps those that belong to this table.
func (w *worker) link(row int, sweeps []layout.Sweep) {
	code := w.code(row)
	w.hits = verify.Within(w.hits[:0], w.candidates, code, w.Codes, w.rows, w.Radius)
	for _, hit := range w.hits {
		for i, word := range w.code(hit.Row()) {
			w.difference[i] = word ^ code[i]
		}
		if w.owns(sweeps) {
			w.add(Link{uint32(row), uint32(hit.Row()), uint32(hit.Distance())})
		}
	}
}

// owns reports whether the last of sweeps is the first in which two codes with this
// difference meet. Codes that only share a slot may meet in none.
//
// A close pair meets in most tables, and would cost the square of their number if
// each sketched all before it. So the nearest few come first, and then the rest in
// growing steps.
func (w *worker) owns(sweeps []layout.Sweep) bool {
	const nearest, firstStep, growth = 4, 32, 4
	last, known := len(sweeps)-1, 0
	if last >= firstStep {
		for i := last - 1; i >= last-nearest; i-- {
			if w.layout.Sketches.One(w.sketches[:1], w.difference, int(sweeps[i].Table)); meet(&sweeps[i], w.sketches[0]) {
				return false
			}
		}
	}
	for i := range sweeps {
		if i == known {
			known = min(max(growth*known, firstStep), len(sweeps))
			w.layout.Sketches.All(w.sketches[:sweeps[known-1].Table+1], w.difference)
		}
		if meet(&sweeps[i], w.sketches[sweeps[i].Table]) {
			return i == last
		}
	}
	return false
}

// meet reports whether two codes whose difference has the given sketch have equal
// keys, and pass the filter.
func meet(sweep *layout.Sweep, sketch uint64) bool {
	return uint32(sketch) == 0 && sweep.Filter.Passes(uint32(sketch>>32))
}
