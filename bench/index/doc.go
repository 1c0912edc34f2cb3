// Package index benchmarks the exact Hamming index against FAISS and three
// baselines. docs/index-benchmarks.md gives the method and the results.
package index
