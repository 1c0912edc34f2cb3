// Package tanimoto holds the benchmarks of the Tanimoto index, beside a SIMD scan of rows.
//
// The real set is read from molecules/base.fps and molecules/queries.fps in the data folder. The
// others are made here.
package tanimoto
