// Package cosine holds the benchmarks of the cosine index, beside FAISS, a SIMD scan of the floats
// and, with -against, the package lp of another commit.
//
// The real sets are read from vectors/NAME.base.npy and vectors/NAME.queries.npy in the data folder.
// The others are made here.
package cosine
