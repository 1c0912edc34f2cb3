package kernels

import (
	"fmt"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/alias"
	"github.com/coverlsh/coverlsh/internal/backend"
)

// Intersect sets dst to the bits that are in every set of all and in no set of
// none, and returns their number. It reads each set once. The sets may differ in
// length, and a short one reads as zeros. all must have at least one set.
//
// If dst is nil, Intersect only counts. Otherwise dst must be at least as long as
// the shortest set of all, and its further words are cleared. It may be one of the
// sets, or start where one does, and must not overlap them otherwise.
func Intersect(dst []uint64, all, none [][]uint64) int {
	if len(all) == 0 {
		panic("kernels.Intersect: all has no sets")
	}
	words := len(all[0])
	for _, set := range all {
		words = min(words, len(set))
	}
	return mergeSets("Intersect", dst, all, none, words)
}

// Union sets dst to the bits that are in any of sets, and returns their number. It
// reads each set once. The sets may differ in length, and a short one reads as zeros.
//
// If dst is nil, Union only counts. Otherwise dst must be at least as long as the
// longest set, and its further words are cleared. It may be one of the sets, or
// start where one does, and must not overlap them otherwise.
func Union(dst []uint64, sets [][]uint64) int {
	words := 0
	for _, set := range sets {
		words = max(words, len(set))
	}
	return mergeSets("Union", dst, nil, sets, words)
}

// mergeSets makes a result of some words. It is the union of the sets in some. But
// if all has sets, it is their intersection without that union.
func mergeSets(function string, dst []uint64, all, some [][]uint64, words int) (total int) {
	if dst != nil {
		if len(dst) < words {
			panic(fmt.Sprintf("kernels.%s: len(dst) is %d but the result has %d words", function, len(dst), words))
		}
		if overlapsShifted(dst, all) || overlapsShifted(dst, some) {
			panic("kernels." + function + ": dst overlaps a set without starting where it does")
		}
	}
	if len(all)+len(some) > maxSetsInChunks {
		total = mergeMany(dst, all, some, words)
	} else {
		total = mergeInChunks(dst, all, some, words)
	}
	for start := words; start < len(dst); start += chunkWords {
		clearWords(dst[start:min(len(dst), start+chunkWords)])
	}
	return total
}

// maxSetsInChunks is the most sets that the assembly reads side by side. Each of its
// steps visits every set, and a chunk ends wherever a set does. With more sets that
// costs more than it saves, and many times more if their lengths differ.
const maxSetsInChunks = 32

// mergeInChunks gives merge a chunk at a time, which covers all the sets together.
func mergeInChunks(dst []uint64, all, some [][]uint64, words int) (total int) {
	sets := len(all) + len(some)
	step := rowsIn(chunkWords, sets)
	fromMemory := uint64(sets)*uint64(words) >= beyondCacheWords
	// Words that were cast from bytes may never start a line, and a streaming store would fault.
	streams := dst != nil && words >= beyondCacheWords && alias.Address(dst)%8 == 0
	for start := 0; start < words; {
		end := min(words, start+step)
		for _, set := range some {
			if len(set) > start {
				end = min(end, len(set))
			}
		}
		mode := mergeCached
		if fromMemory {
			mode = mergePrefetching
		}
		if streams {
			if unaligned := wordsToLine(dst[start:]); unaligned > 0 {
				end = min(end, start+unaligned)
			} else {
				mode = mergeStreaming
			}
		}
		total += merge(dst, all, some, start, end, mode)
		start = end
	}
	return total
}

func overlapsShifted(dst []uint64, sets [][]uint64) bool {
	for _, set := range sets {
		if alias.Overlap(dst, set) && &dst[0] != &set[0] {
			return true
		}
	}
	return false
}

// clearWords lets the collector in by its stack check. The runtime's loop that
// clears memory is assembly too, and cannot be preempted.
//
//go:noinline
func clearWords(x []uint64) { clear(x) }

// The modes of a merge on x86.
const (
	mergeCached      = iota
	mergePrefetching // reads ahead in each set
	// This also stores past the caches, which saves reading the lines that it replaces.
	// It needs dst[start] to be the first word of a line.
	mergeStreaming
)

// merge makes the words from start to end, between which no set ends.
//
//go:noinline
func merge(dst []uint64, all, some [][]uint64, start, end, mode int) int {
	switch {
	case backend.IsAVX512():
		return mergeAVX512(unsafe.SliceData(dst), all, some, start, end, mode)
	case backend.IsAVX2():
		return mergeAVX2(unsafe.SliceData(dst), all, some, start, end, mode)
	case backend.IsNEON():
		return mergeNEON(unsafe.SliceData(dst), all, some, start, end, mode)
	}
	return mergeGo(dst, all, some, start, end)
}

func mergeGo(dst []uint64, all, some [][]uint64, start, end int) int {
	var tile [minTiledWords]uint64
	return mergeInTiles(tile[:], dst, all, some, start, end)
}

// mergeMany has the stack for a long tile, so that other calls need none.
//
//go:noinline
func mergeMany(dst []uint64, all, some [][]uint64, words int) int {
	var buffer [blockWords + lineWords]uint64
	tile := buffer[wordsToLine(buffer[:]):][:blockWords]
	return mergeInTiles(tile, dst, all, some, 0, words)
}

// mergeInTiles makes the words from start to end in a tile, one set after another.
// The sets in some may end anywhere.
func mergeInTiles(tile, dst []uint64, all, some [][]uint64, start, end int) (total int) {
	for ; start < end; start += len(tile) {
		stop := min(end, start+len(tile))
		result := tile[:stop-start]
		clear(result)
		for _, set := range some {
			if len(set) > start {
				part := set[start:min(stop, len(set))]
				Or(result[:len(part)], result[:len(part)], part)
			}
		}
		if len(all) > 0 {
			AndNot(result, all[0][start:stop], result)
			for _, set := range all[1:] {
				And(result, result, set[start:stop])
			}
		}
		total += Popcount(result)
		if dst != nil {
			copy(dst[start:], result)
		}
	}
	return total
}
