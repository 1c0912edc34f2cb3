// Package coverlsh is the root of a library for exact Hamming search. It
// exports nothing itself:
//
//   - index finds every binary code within a radius of a query, and never
//     misses one.
//   - index/cover has the covering mask families behind it, for tables that
//     live in another store.
//   - index/bitsample, index/minhash, index/pstable, index/lp and index/twolevel
//     are the classic LSH schemes for codes, sets and real vectors.
//   - kernels counts and scans bits with AVX-512, AVX2, NEON or plain Go.
//   - gf2 does linear algebra on bit matrices.
//
// All assembly comes from the generators in the asm directory, and
// "go generate ./..." rebuilds it.
package coverlsh

//go:generate go run -C asm . ..
