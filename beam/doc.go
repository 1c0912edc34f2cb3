// Package coverbeam finds every pair of binary codes within a Hamming radius, in an Apache Beam
// pipeline. Its answer is that of [index.Pairs] or [index.Join], for sets that outgrow one machine.
//
// # Input
//
// A set is a bounded PCollection<KV<ID, []byte>> in the global window, where ID is string, int64
// or uint64. A code is in the form that [index.FromBytes] reads: ⌈Bits/8⌉ bytes, most significant
// first.
//
// Ids should be distinct within a set, but that is not checked, as it would take another shuffle.
// Rows that share an id are paired like any others. Rows that share both id and code always go to
// the same tasks, so drop them first if there are very many.
//
// # Plan
//
// The job counts and samples the codes, and picks masks and tasks that fit [Options.MaxMemory].
// It logs the plan, and fails before the shuffle if that would pass [Options.MaxShuffle].
// [NewPlan] gives a plan without a job. Plans differ in speed alone.
//
// # Metrics
//
// These are in the namespace "coverlsh":
//
//	codes           counter       rows that were joined
//	bad_rows        counter       rows that SkipBad left out
//	shuffled_bytes  counter       bytes of the blocks that were sent to tasks
//	pairs           counter       pairs found
//	task_codes      distribution  rows that each task was sent
//
// Prism can report them too low, since it can lose the counts of bundles that end together.
package coverbeam
