// Package table has the tables under every index, each of which maps a key to the rows that
// have it. A [Set] is built once, and finds a key's rows through a directory. A [Growing] takes
// rows one at a time, and finds them by open addressing. They share their postings, probes and filter.
//
// # Terms
//
// A row enters a table as a sketch of 64 bits. The low SlotBits of it are the row's
// slot, and the high half is its filter word. A posting is what the table keeps of a
// row, and a run is all the postings of one slot, in order of row.
//
// The table does not hash. Its caller spreads the keys over the slots, and puts in the
// filter word whatever tells the rows of one slot apart.
//
// # Postings
//
// A row needs only ⌈log₂ rows⌉ bits. A narrow posting is one word, which has the high
// bits of the filter word in the bits that the row leaves free. With a million rows:
//
//	 31           20 19                  0
//	| filter        | row                 |
//
// A wide posting is two words, and keeps the whole filter word. A run of n wide postings
// is n filter words and then n rows, so the filter reads half of it.
//
// # Directory
//
// All runs of all tables lie in one arena, in order of slot. The directory has the start
// of each slot's run, and one more entry for the end of the last:
//
//	directory  | 0 | 3 | 3 | 8 | …
//	arena      | a a a | c c c c c | …       slot 1 is empty
//
// So a lookup is two reads, and compares no keys. The lines that follow a run's first cost
// far less than a random read, so runs of tens of postings are cheap, and they keep
// the directory small enough to stay in a cache. Slots that differ only in their low bits
// share a line of the directory and a page of the arena, which suits multi-probing.
//
// # Invariants
//
//   - Every mask of a filter lies within FilterMask.
//   - Nothing holds a pointer, so the collector skips a set and a file can be
//     mapped as it is. A lookup trusts no content: a damaged set can give wrong
//     rows, but cannot cause a read outside its two arrays.
package table

import (
	"math/bits"
	"unsafe"
)

const (
	// MaxSlotBits bounds the directory of a table to 4 GiB.
	MaxSlotBits = 30
	// lineWords is the number of words in a cache line, which the filter reads whole.
	lineWords = 16
	// arenaPadding lets a vector load that starts in the last run end past it.
	arenaPadding = lineWords
)

// A Format is the size of a set's postings.
type Format struct {
	Rows int // the rows of postings are below this
	Wide bool
}

// FilterBits returns how many bits of the filter word a posting keeps.
func (f Format) FilterBits() int {
	if f.Wide {
		return 32
	}
	return 32 - bits.Len(uint(max(f.Rows-1, 0)))
}

// FilterMask returns the bits of the filter word that a posting keeps.
func (f Format) FilterMask() uint32 { return ^(^uint32(0) >> f.FilterBits()) }

// rowMask returns the bits that hold the row, in the word that has it.
func (f Format) rowMask() uint32 {
	if f.Wide {
		return ^uint32(0)
	}
	return ^f.FilterMask()
}

// Words returns the number of 4-byte words in a posting.
func (f Format) Words() int {
	if f.Wide {
		return 2
	}
	return 1
}

func (f Format) arenaLen(tables, postings int) int64 {
	return int64(tables)*int64(postings)*int64(f.Words()) + arenaPadding
}

func directoryLen(slotBits int) int64 { return 1<<slotBits + 1 }

// Bytes bounds the memory of one table.
func (f Format) Bytes(postings, slotBits int) int64 {
	return 4*(directoryLen(slotBits)+f.arenaLen(1, postings)) + 1 + int64(unsafe.Sizeof(place{}))
}

// A Store is the postings of some tables. It filters the runs that a Set or a Growing has located.
type Store struct {
	Format
	Arena []uint32
}

// A Set is several tables over the same rows. It is immutable once built.
type Set struct {
	Store
	Postings  int     // in each table
	SlotBits  []uint8 // of each table
	Directory []uint32

	places []place
}

// A place is where a table's directory lies. The assembly depends on its fields.
type place struct{ first, slotMask uint64 }

// Attach makes a set usable once its exported fields are filled in. It reports
// whether they fit together.
func (s *Set) Attach() bool {
	s.places = make([]place, len(s.SlotBits))
	var entries int64
	for i, slotBits := range s.SlotBits {
		if slotBits > MaxSlotBits {
			return false
		}
		s.places[i] = place{uint64(entries), 1<<slotBits - 1}
		entries += directoryLen(int(slotBits))
	}
	words := s.arenaLen(len(s.SlotBits), s.Postings)
	return s.Postings >= 0 && entries == int64(len(s.Directory)) && words == int64(len(s.Arena)) && words <= maxArena
}

// tableWords returns the distance between two tables in the arena.
func (s *Set) tableWords() int { return s.Postings * s.Words() }
