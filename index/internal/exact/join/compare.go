package join

import (
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
)

// A worker compares the codes within the runs of a table.
type worker struct {
	*Join
	outbox
	done    <-chan struct{}
	grouper *table.Grouper

	// Each probe compares one row with later ones of its run.
	probes [batchProbes]table.Probe
	owners [batchProbes]uint32
	marks  table.Marks

	candidates []uint32
	hits       []verify.Hit

	// The links that may belong to an earlier table, and the XOR of the codes of each.
	found       []Link
	differences []uint64
	sketches    [settleWords]uint64
}

// batchProbes is how many rows are filtered together. Most have no candidate, and so cost
// no call of their own.
const batchProbes = 128

// compare finds the links within some runs of the table of the last of sweeps.
func (w *worker) compare(runs []table.Run, sweeps []table.Sweep) {
	filter, n := &sweeps[len(sweeps)-1].Filter, 0
	for _, run := range runs {
		rows := w.grouper.Rows(run)
		left, right := len(rows)-1, 0
		if w.Split > 0 {
			left, _ = slices.BinarySearch(rows, uint32(w.Split))
			if right = left; right == len(rows) {
				continue
			}
		}
		for i, row := range rows[:left] {
			w.grouper.Probe(&w.probes[n], run, i, max(i+1, right), filter)
			w.owners[n] = row
			if n++; n == batchProbes {
				if n = 0; !w.filter(batchProbes, sweeps) {
					return
				}
			}
		}
	}
	w.filter(n, sweeps)
}

// filter finds the links of the first n probes, and reports false if it was cancelled.
func (w *worker) filter(n int, sweeps []table.Sweep) bool {
	for probes := w.probes[:n]; len(probes) > 0; {
		if w.cancelled() {
			return false
		}
		marks, rest, _ := w.grouper.Mark(&w.marks, probes)
		for owners := w.owners[n-len(probes):]; len(marks) > 0; {
			probe := marks[0].Probe()
			own := table.MarksBefore(marks, probe+1)
			if w.candidates = w.grouper.Gather(w.candidates[:0], marks[:own], probes); len(w.candidates) > 0 {
				w.link(int(owners[probe]), sweeps)
			}
			marks = marks[own:]
		}
		probes = rest
	}
	return true
}

func (w *worker) cancelled() bool {
	select {
	case <-w.done:
		return true
	default:
		return false
	}
}

// link verifies the candidates of a row, and adds the near ones to those found.
func (w *worker) link(row int, sweeps []table.Sweep) {
	code := w.code(row)
	w.hits = verify.Within(w.hits[:0], w.candidates, code, w.Codes, w.rows, w.Radius)
	for _, hit := range w.hits {
		w.found = append(w.found, Link{A: uint32(row), B: uint32(hit.Row()), Distance: uint32(hit.Distance())})
		for i, word := range w.code(hit.Row()) {
			w.differences = append(w.differences, word^code[i])
		}
		if len(w.differences) >= settleWords {
			w.settle(sweeps)
		}
	}
}

// settleWords is how many words of differences are settled together, within the L1 cache.
const settleWords = 512

// settle sends those of the links found that belong to the table of the last of sweeps,
// because their codes meet in no earlier one. A close pair meets in most tables, so it
// drops out after a few, and does not cost the square of their number.
func (w *worker) settle(sweeps []table.Sweep) {
	links, differences, words := w.found, w.differences, w.words
	for i := len(sweeps) - 2; i >= 0 && len(links) > 0; i-- {
		filter, sketches, kept := sweeps[i].Filter, w.sketches[:len(links)], 0
		w.layout.Sketches.One(sketches, differences, int(sweeps[i].Table))
		for j, sketch := range sketches {
			links[kept] = links[j]
			for word := range words {
				differences[kept*words+word] = differences[j*words+word]
			}
			// Codes meet if they share a slot and pass the filter, which cannot be predicted.
			kept += int((uint64(uint32(sketch)|filter.Failures(uint32(sketch>>32))) + 1<<32 - 1) >> 32)
		}
		links = links[:kept]
	}
	for _, link := range links {
		w.add(link)
	}
	w.found, w.differences = w.found[:0], w.differences[:0]
}
