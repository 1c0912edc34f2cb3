//go:build faiss

package faiss

/*
#cgo CXXFLAGS: -O2 -fopenmp
#cgo LDFLAGS: -lfaiss -fopenmp -lblas -llapack
#include <stdint.h>

void *multihash_new(int bits, int hashes, int flips, int64_t n, const uint8_t *codes);
void multihash_search(void *index, int64_t n, const uint8_t *queries, int radius, int64_t batch, uint64_t digest[2]);
void multihash_free(void *index);
int64_t heap_in_use(void);
*/
import "C"

import (
	"unsafe"

	"github.com/coverlsh/coverlsh/bench/internal/matches"
)

// Present reports whether FAISS is built in.
const Present = true

// An Index is an IndexBinaryMultiHash.
type Index struct {
	handle unsafe.Pointer
	size   int // of a code, in bytes
	memory int64
}

// New adds packed codes to a new index.
func New(bits int, s Setting, codes []byte) *Index {
	size, before := bits/8, C.heap_in_use()
	handle := C.multihash_new(C.int(bits), C.int(s.Hashes), C.int(s.Flips), C.int64_t(len(codes)/size), (*C.uint8_t)(&codes[0]))
	return &Index{handle, size, int64(C.heap_in_use() - before)}
}

// Memory returns the bytes by which New grew the C heap, or zero without glibc.
func (ix *Index) Memory() int64 { return ix.memory }

// Search finds the codes within an inclusive radius, with the given number of
// queries in each call of range_search. The loop is in C++, so cgo costs nothing.
func (ix *Index) Search(queries []byte, radius, batch int) matches.Digest {
	var d [2]C.uint64_t
	C.multihash_search(ix.handle, C.int64_t(len(queries)/ix.size), (*C.uint8_t)(&queries[0]), C.int(radius), C.int64_t(batch), &d[0])
	return matches.Digest{Matches: uint64(d[0]), Sum: uint64(d[1])}
}

// Close frees the index.
func (ix *Index) Close() { C.multihash_free(ix.handle) }
