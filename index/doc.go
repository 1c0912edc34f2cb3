// Package index finds every binary code within a Hamming radius of a query. It
// never misses: each answer is what a scan of all the codes would give, whatever
// the plan, seed, workers or back end.
//
// A code of Bits bits is ceil(Bits/64) words, and its bit i is w[i/64]>>(i%64)&1.
// The bits past Bits must be zero. Many codes lie back to back in one []uint64.
// Radii are inclusive.
package index
