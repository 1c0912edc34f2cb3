// Package kernels benchmarks the library's kernels package against plain
// math/bits loops, bits-and-blooms/bitset, Roaring, and the bandwidth of each
// level of the memory hierarchy.
package kernels
