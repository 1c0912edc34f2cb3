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

// DistancesBytes is [Distances] for codes of any number of bytes, at any alignment.
// The width is len(query).
func DistancesBytes(dst []uint32, query, codes []byte) {
	width := len(query)
	if width == 0 || len(codes)%width != 0 {
		panic(widthError{"DistancesBytes", "codes", "bytes", len(codes), width})
	}
	rows := len(codes) / width
	checkResults("DistancesBytes", len(dst), 1, rows)

	words := (width + 7) / 8
	if backend.IsAVX512() && rows >= wideGroupRows && words <= maxWideGroupWords {
		distancesBytesInChunks(dst, &query[0], width, codes, wideGroupRows)
		return
	}

	// The other assembly may read outside its rows, so it leaves out those near the ends.
	before, past := bytesReadOutside(width)
	first := 0
	if before > 0 {
		first = groupRows // more than enough, and the stores to dst keep their alignment
	}
	last := rows - (past+width-1)/width
	if backend.Current() == backend.Go || last-first < groupRows || words > maxGroupWords {
		distancesBytesGo(dst, query, codes)
		return
	}
	var buffer [8 + 8*maxGroupWords]byte
	padded := buffer[8:]
	copy(padded, query)
	distancesBytesGo(dst[:first], query, codes)
	distancesBytesInChunks(dst[first:last], &padded[0], width, codes[first*width:], groupRows)
	distancesBytesGo(dst[last:], query, codes[last*width:])
}

// distancesBytesInChunks gives the assembly no fewer rows at a time than a group has.
func distancesBytesInChunks(dst []uint32, query *byte, width int, codes []byte, group int) {
	for row, step := 0, rowsIn(chunkWords, (width+7)/8); row < len(dst); row += step {
		end := min(len(dst), row+step)
		start := min(row, end-group) // a short last chunk repeats some rows
		distancesBytes(dst[start:end], query, width, &codes[start*width])
	}
}

// bytesReadOutside returns how far AVX2 and NEON may read before a row and past it.
// A narrow row is read as whole words, and any other as whole vectors.
func bytesReadOutside(width int) (before, past int) {
	switch {
	case width%8 == 0:
		return 0, 0
	case width < 16:
		return 8 - width%8, 8 - width%8
	}
	return 0, 32 - width%32
}

// distancesBytes takes at least a group of rows, on a back end with assembly.
//
//go:noinline
func distancesBytes(dst []uint32, query *byte, width int, codes *byte) {
	switch {
	case width%8 == 0:
		distancesInGroups(opXor, dst, (*uint64)(unsafe.Pointer(query)), width/8, (*uint64)(unsafe.Pointer(codes)))
	case backend.IsAVX512() && len(dst) >= wideGroupRows:
		distancesBytesAVX512(&dst[0], query, width, codes, len(dst))
	case hasAVX2():
		distancesBytesAVX2(&dst[0], query, width, codes, len(dst))
	case backend.IsNEON():
		distancesBytesNEON(&dst[0], query, width, codes, len(dst))
	}
}

func distancesBytesGo(dst []uint32, query, codes []byte) {
	width := len(query)
	for row := range dst {
		dst[row] = uint32(countBytes(opXor, query, codes[row*width:][:width]))
	}
}
