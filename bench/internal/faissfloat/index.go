//go:build faiss

package faissfloat

/*
#cgo CXXFLAGS: -O2 -fopenmp
#cgo LDFLAGS: -lfaiss -fopenmp -lblas -llapack
#include <stdint.h>

int floats_have_panorama(void);
void floats_rotate(int dim, int64_t n, float *vectors, int64_t count, float *queries);
void *floats_new(int dim, int levels, int block, int inner_product, int64_t n, const float *vectors);
int64_t floats_within(void *index, int64_t n, const float *queries, float threshold, int64_t batch);
double floats_nearest(void *index, int64_t n, const float *queries, int64_t k, int64_t batch);
void floats_free(void *index);
*/
import "C"

import (
	"slices"
	"unsafe"
)

// Settings returns those that are worth a trial.
func Settings() []Setting {
	settings := []Setting{{}, {InnerProduct: true}}
	if C.floats_have_panorama() == 0 {
		return settings
	}
	for _, levels := range []int{4, 8, 12, 16, 32, 64} {
		for _, block := range []int{256, 1024, 4096, 16384} {
			settings = append(settings, Setting{Levels: levels, Block: block})
		}
	}
	return settings
}

// Rotate returns copies of some vectors and queries on the principal axes of the vectors, as Panorama wants them.
// That keeps their distances, but not their inner products.
func Rotate(dim int, vectors, queries []float32) (rotatedVectors, rotatedQueries []float32) {
	vectors = slices.Clone(vectors)
	queries = slices.Clone(queries)
	C.floats_rotate(C.int(dim), C.int64_t(len(vectors)/dim), (*C.float)(&vectors[0]), C.int64_t(len(queries)/dim), (*C.float)(&queries[0]))
	return vectors, queries
}

// An Index holds unit vectors, which may have been rotated unless it uses inner products.
type Index struct {
	handle unsafe.Pointer
	dim    int
}

// New adds vectors to a new index.
func New(dim int, s Setting, vectors []float32) *Index {
	var innerProduct C.int
	if s.InnerProduct {
		innerProduct = 1
	}
	handle := C.floats_new(C.int(dim), C.int(s.Levels), C.int(s.Block), innerProduct, C.int64_t(len(vectors)/dim), (*C.float)(&vectors[0]))
	return &Index{handle, dim}
}

// Within counts the matches that reach a cosine similarity, with the given number of queries in each call.
func (ix *Index) Within(queries []float32, threshold float64, batch int) int {
	return int(C.floats_within(ix.handle, C.int64_t(len(queries)/ix.dim), (*C.float)(&queries[0]), C.float(threshold), C.int64_t(batch)))
}

// Nearest returns the sum of the cosine similarities of each query's k nearest.
func (ix *Index) Nearest(queries []float32, k, batch int) float64 {
	return float64(C.floats_nearest(ix.handle, C.int64_t(len(queries)/ix.dim), (*C.float)(&queries[0]), C.int64_t(k), C.int64_t(batch)))
}

// Close frees the index.
func (ix *Index) Close() { C.floats_free(ix.handle) }
