// Package gf2 does linear algebra on dense bit matrices, where addition is XOR
// and multiplication is AND. It has products, transposes, rank, echelon form,
// solutions, a factorisation for many solves, inverses and null spaces, on
// AVX-512 with GFNI, AVX2, NEON or plain Go. The results are the same on all of
// them. A matrix has a binary and a text form, which gob and JSON use.
//
// # Vectors
//
// A vector of n bits is ceil(n/64) words, and bit i is w[i/64]>>(i%64)&1. The
// rows of a matrix have the same form. The spare bits of a last word are
// padding: they are ignored in what is read and zero in what is written.
//
// # Destinations
//
// A method such as m.Mul(a, b) stores its result in m, which must already have
// the right shape. A destination may be one of the inputs, or overlap them, at
// the cost of a copy. A matrix may have no rows or no columns.
//
// A wrong shape, length or index is a bug in the caller: it panics, with the
// sizes in the message, before anything is written. A singular or inconsistent
// system is an error.
//
// # Concurrency and memory
//
// Any number of goroutines may use a matrix as long as none writes to it. A call
// runs on its caller's goroutine alone. Working memory is pooled, so in a steady
// state only the functions that return new memory or an error allocate.
package gf2
