// Package kernels benchmarks the library's kernels package against plain
// math/bits loops, bits-and-blooms/bitset, Roaring, and the bandwidth of each
// level of the memory hierarchy.
//
// Every run has the same rows, also with -short, so that any two files of results
// can be compared. Each row has a plain Go loop, as the base of benchstat's ratios.
// Together with those of gf2, six samples of all rows must fit in five minutes. A row
// costs about 0.15 seconds for each back end and peer, and its set-up runs six times.
package kernels
