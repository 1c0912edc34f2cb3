// Package stages is the join as Beam transforms on blocks of rows:
//
//	blocks ─┬─ count ── sum ─┐
//	        ├──────────── sample ── plan ─┐
//	        └────────────────────────── route ── group by task
//
// The caller's own DoFn then runs each task through a Worker, so that pairs take their final
// form without becoming elements in between.
//
// Every stage is a function of the rows alone. A bundle that is run again, even after part of its
// output has been used, sends every row to the same tasks.
package stages

import (
	"iter"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/coverlsh/coverlsh/beam/internal/plan"
)

// Package register would spare a call by reflection for each block, and take minutes to compile.
func init() {
	beam.RegisterDoFn(&countFn{})
	beam.RegisterDoFn(sum)
	beam.RegisterDoFn(&sampleFn{})
	beam.RegisterDoFn(&planFn{})
	beam.RegisterDoFn(&routeFn{})
}

// Namespace is that of all the metrics.
const Namespace = "coverlsh"

// The names of the metrics.
const (
	Codes         = "codes"
	BadRows       = "bad_rows"
	ShuffledBytes = "shuffled_bytes"
	Pairs         = "pairs"
	TaskCodes     = "task_codes" // a distribution; the others are counters
)

// Counter returns the counter of that name.
func Counter(name string) beam.Counter { return beam.NewCounter(Namespace, name) }

// Counts returns the counters of a finished job by name, as far as its runner reports them.
func Counts(result beam.PipelineResult) map[string]int64 {
	counts := map[string]int64{}
	if result == nil {
		return counts
	}
	for _, counter := range result.Metrics().AllMetrics().Counters() {
		if counter.Namespace() == Namespace {
			counts[counter.Name()] += counter.Result()
		}
	}
	return counts
}

// Tasks plans the join of a PCollection<[]byte> of blocks. It returns the blocks of each task,
// grouped by its number as an int64, and the side input that a Worker needs.
func Tasks(s beam.Scope, opts plan.Options, blocks beam.PCollection) (tasks beam.PCollection, planned beam.SideInput) {
	// Starting from an impulse, sum and planFn run once, even if there are no blocks.
	counts := beam.ParDo(s, &countFn{Bits: opts.Bits}, blocks)
	totals := beam.ParDo(s, sum, beam.Impulse(s), beam.SideInput{Input: counts})
	samples := beam.ParDo(s, &sampleFn{Options: opts}, blocks, beam.SideInput{Input: totals})
	planned.Input = beam.ParDo(s, &planFn{Options: opts}, beam.Impulse(s), beam.SideInput{Input: totals}, beam.SideInput{Input: samples})
	return beam.GroupByKey(s, beam.ParDo(s, &routeFn{}, blocks, planned)), planned
}

// All yields the values of one of Beam's iterators.
func All[T any](next func(*T) bool) iter.Seq[T] {
	return func(yield func(T) bool) {
		for {
			var value T
			if !next(&value) || !yield(value) {
				return
			}
		}
	}
}
