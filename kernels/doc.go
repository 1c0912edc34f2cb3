// Package kernels counts, combines and scans bits with AVX-512, AVX2, NEON or
// plain Go, whichever is the best that the CPU has.
//
// A code is a []uint64, and its bit i is w[i/64]>>(i%64)&1. Many codes of one
// width lie back to back in one slice, and a code's row is its place there,
// from 0. The width is len(query), or the argument words where there is no
// single query. Radii are inclusive.
//
//	One or two codes    Popcount, Hamming, MaskedHamming, AndCount, OrCount, XorCount, AndNotCount
//	One against many    Distances, AndCounts, WeightedAndCounts, MaskedDistances, Within, Nearest
//	Chosen rows         DistancesAt, WeightedAndCountsAt
//	A batch of queries  DistancesBatch, WithinBatch, WithinRadii, NearestBatch
//	Codes in bytes      PopcountBytes, HammingBytes, DistancesBytes
//	To a destination    And, Or, Xor, AndNot, AndEach
//	Sets of numbers     Intersect, Union, Ones, Select
//	Numbers to codes    PackSigns, PackPlanes
//
// Every back end gives the same results, at any length and alignment. No
// function allocates once its destination has room, starts a goroutine or keeps
// state. No argument escapes, but for the lists of a batch, and a long call does
// not hold up the garbage collector.
//
// Lengths that do not fit together are a bug in the caller: the
// function panics with both of them before it touches memory. A code has at least
// one word, and where counts are stored as uint32, fewer than 2^32 bits.
//
// The environment variable COVERLSH_BACKEND lowers the choice of back end, and
// the build tag purego leaves out all assembly.
package kernels

import "github.com/coverlsh/coverlsh/internal/backend"

// Backend returns the implementation in use: "avx512", "avx2", "neon" or "go".
func Backend() string { return backend.Current().String() }
