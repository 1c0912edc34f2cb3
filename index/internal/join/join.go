// Package join finds all pairs of near codes, within one set or between two.
//
// It sorts the codes into one table at a time, compares them within each run, and
// reuses the memory for the next table. Several tables may find a pair. It belongs
// to the first that would, which the sketches of x XOR y alone decide, so no record
// of pairs is kept.
//
// Equal codes enter as one. A pair of them, or with them, is left for the caller
// to expand, so that clusters take time linear in the copies.
package join

import (
	"cmp"
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/index/internal/layout"
	"github.com/coverlsh/coverlsh/index/internal/planner"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/table"
	"github.com/coverlsh/coverlsh/index/internal/twins"
	"github.com/coverlsh/coverlsh/index/internal/verify"
)

// A Join is the work of one join.
type Join struct {
	Bits, Radius int
	Codes        []uint64
	// Split is zero for all pairs. Otherwise each pair has one row before Split and
	// one from it on.
	Split    int
	Workers  int
	Seed     uint64
	Family   *cover.Family         // nil, or one that covers Radius
	Budget   int64                 // for the masks of Family
	Progress func(done, total int) // may be nil

	// Twins is set by Prepare.
	Twins twins.Set

	words, rows int
	skip        []uint64
	layout      *layout.Layout // nil scans
}

// A Link is two leaders within the radius, with A < B.
type Link struct{ A, B, Distance uint32 }

// Prepare finds the equal codes and plans the join. Its errors are the context's,
// and that of a Family over the Budget.
func (j *Join) Prepare(ctx context.Context) (err error) {
	j.words = setup.Words(j.Bits)
	j.rows = len(j.Codes) / j.words
	if j.Twins, j.skip, err = twins.Find(ctx, j.Codes, j.words, j.Split, j.Workers); err != nil {
		return err
	}
	distinct := j.rows - len(j.Twins.Rows)
	pairs := float64(distinct) * float64(distinct) / 2
	if j.Split > 0 {
		pairs *= 2 * float64(j.Split) * float64(j.rows-j.Split) / (float64(j.rows) * float64(j.rows))
	}
	if distinct > 1 && j.Radius < j.Bits {
		j.layout, err = planner.ForJoin(&planner.Data{Bits: j.Bits, Radius: j.Radius, Codes: j.Codes, Rows: j.rows,
			Skip: j.skip, Distinct: distinct, Seed: j.Seed, Family: j.Family}, pairs, j.Budget)
	}
	return cmp.Or(err, ctx.Err())
}

// run sends every link once, unless ctx is cancelled. Calls of send are concurrent,
// and it may not keep the links.
func (j *Join) run(ctx context.Context, send func(message)) {
	if j.layout == nil || j.layout.Schedule(j.Radius).Probes == 0 {
		j.scan(ctx, send)
		return
	}
	schedule := j.layout.Schedule(j.Radius)
	grouper, err := table.NewGrouper(ctx, table.Input{Rows: j.rows, Postings: j.rows - len(j.Twins.Rows), Skip: j.skip,
		Entries: func(dst []uint64, table, first int) { j.layout.Sketches.One(dst, j.Codes[first*j.words:], table) }}, j.Workers)
	if err != nil {
		return
	}
	workers := make([]*worker, j.Workers)
	for i := range workers {
		workers[i] = &worker{Join: j, done: ctx.Done(), grouper: grouper, send: send,
			difference: make([]uint64, j.words), sketches: make([]uint64, schedule.Tables)}
	}
	for i, sweep := range schedule.Sweeps {
		err := grouper.Group(ctx, int(sweep.Table), j.layout.Tables[sweep.Table].KeyLanes, func(worker int, run table.Run) {
			workers[worker].compare(run, schedule.Sweeps[:i+1])
		})
		if err != nil {
			return
		}
		for _, w := range workers {
			w.flush()
		}
		send(message{done: i + 1, total: len(schedule.Sweeps)})
	}
}

func (j *Join) code(row int) []uint64 { return j.Codes[row*j.words : (row+1)*j.words] }

// batchLinks is how many links a worker gathers before it sends them.
const batchLinks = 2048

type worker struct {
	*Join
	done    <-chan struct{}
	grouper *table.Grouper
	send    func(message)

	candidates           []uint32
	hits                 []verify.Hit
	difference, sketches []uint64
	links                []Link
}

func (w *worker) flush() {
	if len(w.links) > 0 {
		w.send(message{links: w.links})
		w.links = w.links[:0]
	}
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
			if w.links = append(w.links, Link{uint32(row), uint32(hit.Row()), uint32(hit.Distance())}); len(w.links) == batchLinks {
				w.flush()
			}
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
