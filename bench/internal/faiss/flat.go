//go:build faiss

package faiss

/*
#include <stdint.h>

void *flat_new(int bits, int64_t n, const uint8_t *codes);
int64_t flat_nearest(void *index, int64_t n, const uint8_t *queries, int64_t k, int64_t batch);
void flat_free(void *index);
*/
import "C"

import "unsafe"

// A Flat is an IndexBinaryFlat.
type Flat struct {
	handle unsafe.Pointer
	size   int // of a code, in bytes
}

// NewFlat adds packed codes to a new index.
func NewFlat(bits int, codes []byte) *Flat {
	return &Flat{C.flat_new(C.int(bits), C.int64_t(len(codes)/(bits/8)), (*C.uint8_t)(&codes[0])), bits / 8}
}

// Nearest finds each query's k nearest, with the given number of queries in each call. It
// returns the sum of their distances, as FAISS breaks ties in its own way.
func (f *Flat) Nearest(queries []byte, k, batch int) int64 {
	return int64(C.flat_nearest(f.handle, C.int64_t(len(queries)/f.size), (*C.uint8_t)(&queries[0]), C.int64_t(k), C.int64_t(batch)))
}

// Close frees the index.
func (f *Flat) Close() { C.flat_free(f.handle) }
