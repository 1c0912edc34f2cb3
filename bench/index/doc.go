// Package index benchmarks the exact Hamming index against multi-index hashing,
// FAISS, two scans and another commit of itself. docs/benchmarks.md gives the
// method and the results.
//
// A benchmark named impl=NAME times one implementation. One named vs=NAME times ours
// and another by turns, and reports as x-NAME our time over the other's.
package index
