package kernels

import (
	"encoding/binary"
	"math/bits"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// alignBytes is the length from which it pays to count the bytes before the
// first aligned word apart.
const alignBytes = 1024

// PopcountBytes returns the number of set bits in x.
func PopcountBytes(x []byte) int { return countBytes(opFirst, x, x) }

// HammingBytes returns the number of bits in which a and b differ.
func HammingBytes(a, b []byte) int {
	sameLength("HammingBytes", "a", len(a), "b", len(b))
	return countBytes(opXor, a, b)
}

// countBytes gives whole words to assembly, which needs no alignment. Go code
// may run on a CPU that does, so it reads bytes.
func countBytes(op int, a, b []byte) (total int) {
	var keep uint64 // the bits of b that take part
	if op == opXor {
		keep = ^keep
	}
	if len(a) >= 8*shortWords && backend.Current() != backend.Go {
		head := 0
		if len(a) >= alignBytes {
			head = int(-uintptr(unsafe.Pointer(&a[0])) % 8)
			total = countBytes(op, a[:head], b[:head])
		}
		words := (len(a) - head) / 8
		wordsA, wordsB := (*uint64)(unsafe.Pointer(&a[head])), (*uint64)(unsafe.Pointer(&b[head]))
		total += count(op, wordsA, wordsB, wordsB, words)
		a, b = a[head+8*words:], b[head+8*words:]
	}
	b = b[:len(a):len(a)]
	i := 0
	for ; i <= len(a)-8; i += 8 {
		total += bits.OnesCount64(binary.NativeEndian.Uint64(a[i:i+8]) ^ binary.NativeEndian.Uint64(b[i:i+8])&keep)
	}
	for ; i < len(a); i++ {
		total += bits.OnesCount8(a[i] ^ b[i]&byte(keep))
	}
	return total
}
