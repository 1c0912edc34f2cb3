// Package index finds every binary code within a Hamming radius of a query. It
// never misses: each answer is what a scan of all the codes would give, whatever
// the plan, seed, workers or back end.
//
// Give [Build] the codes and the radius that you will mostly ask for. It samples
// them, and picks the fastest tables that fit the memory budget, or none where a
// scan is faster. Other radii work too, and larger ones are slower. For nearest
// neighbours, give it their number as [Options.Nearest] in place of a radius.
//
//	One query       Index.Within, Index.Nearest, Index.Any
//	Many queries    Index.WithinBatch, Index.NearestBatch
//	Some ids only   Index.Where
//	No index kept   Dedupe, Pairs, Join, Clusters
//	Changes         Index.Add, Index.AddIfNew, Index.Put, Index.Delete, Index.Compact
//	Files           Index.Save, Open, Index.WriteTo, Read
//	In a folder     OpenDurable, Index.Sync
//	Insight         NewPlan, Index.Plan, Index.Usage, Index.Explain
//
// A code of Bits bits is ceil(Bits/64) words, and its bit i is w[i/64]>>(i%64)&1.
// The bits past Bits must be zero. Many codes lie back to back in one []uint64.
// [FromBytes], [FromHex] and [FromSigns] make them. Radii are inclusive.
package index
