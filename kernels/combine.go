package kernels

import (
	"github.com/coverlsh/coverlsh/internal/alias"
	"github.com/coverlsh/coverlsh/internal/backend"
)

// And sets dst to a & b. dst may be a or b, and must not overlap them otherwise.
func And(dst, a, b []uint64) { combine(opAnd, dst, a, b) }

// Or sets dst to a | b. dst may be a or b, and must not overlap them otherwise.
func Or(dst, a, b []uint64) { combine(opOr, dst, a, b) }

// Xor sets dst to a ^ b. dst may be a or b, and must not overlap them otherwise.
func Xor(dst, a, b []uint64) { combine(opXor, dst, a, b) }

// AndNot sets dst to a &^ b. dst may be a or b, and must not overlap them otherwise.
func AndNot(dst, a, b []uint64) { combine(opAndNot, dst, a, b) }

var combineNames = [...]string{opXor: "Xor", opAnd: "And", opOr: "Or", opAndNot: "AndNot"}

// combine calls itself for each chunk of a long input.
//
//go:noinline
func combine(op int, dst, a, b []uint64) {
	sameLength(combineNames[op], "a", len(a), "b", len(b))
	sameLength(combineNames[op], "dst", len(dst), "a", len(a))
	if alias.Shifted(dst, a) || alias.Shifted(dst, b) {
		panic("kernels." + combineNames[op] + ": dst overlaps a or b without being it")
	}
	switch n := len(dst); {
	case n > chunkWords:
		for i := 0; i < n; i += chunkWords {
			end := min(n, i+chunkWords)
			combine(op, dst[i:end], a[i:end], b[i:end])
		}
	case n < shortWords:
		combineGo(op, dst, a, b)
	case backend.IsAVX512():
		combineAVX512(op, &dst[0], &a[0], &b[0], n)
	case backend.IsAVX2():
		combineAVX2(op, &dst[0], &a[0], &b[0], n)
	case backend.IsNEON():
		combineNEON(op, &dst[0], &a[0], &b[0], n)
	default:
		combineGo(op, dst, a, b)
	}
}

func combineGo(op int, dst, a, b []uint64) {
	switch op {
	case opXor:
		combineWords(dst, a, b, xor)
	case opAnd:
		combineWords(dst, a, b, and)
	case opOr:
		combineWords(dst, a, b, or)
	default:
		combineWords(dst, a, b, andNot)
	}
}

// combineWords is small enough to be inlined together with op.
func combineWords(dst, a, b []uint64, op func(a, b uint64) uint64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = op(a[i], b[i])
	}
}

// AndEach repeats its mask in a tile, so that narrow codes take few calls.
const (
	tileWords     = 512 // a longer tile costs more to fill
	minTiledWords = 128 // a plain loop is done with fewer before the tile is cleared
	minTiledRows  = 5   // fewer take no more calls than filling the tile would
)

// AndEach sets each code of dst to that of codes & mask. The width is
// len(mask). dst may be codes, and must not overlap codes or mask otherwise.
func AndEach(dst, codes, mask []uint64) {
	rows := countRows("AndEach", "codes", len(codes), len(mask))
	sameLength("AndEach", "dst", len(dst), "codes", len(codes))
	if alias.Shifted(dst, codes) || alias.Overlap(dst, mask) {
		panic("kernels.AndEach: dst overlaps mask, or codes without being it")
	}
	if len(codes) < minTiledWords {
		for i := 0; i < len(codes); i += len(mask) {
			combineWords(dst[i:i+len(mask)], codes[i:], mask, and)
		}
		return
	}
	if rows >= minTiledRows && len(mask) <= tileWords/2 {
		var tile [tileWords]uint64
		filled := copy(tile[:], mask)
		for 2*filled <= min(tileWords, len(codes)) {
			filled += copy(tile[filled:], tile[:filled])
		}
		mask = tile[:filled]
	}
	for i := 0; i < len(codes); i += len(mask) {
		end := min(len(codes), i+len(mask))
		And(dst[i:end], codes[i:end], mask[:end-i])
	}
}
