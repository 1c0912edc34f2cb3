// Package table is the static hash table under every index: a set of tables,
// each of which maps a 32-bit key to the rows that have it.
//
// # Terms
//
// A posting is a row number, with an optional 32-bit filter word. A key is
// hashed to one of 2^SlotBits slots, and a run is all the postings of one slot.
// Keys that share a slot share a run, so a lookup may return strangers but never
// loses a row.
//
// # Layout
//
// All runs of all tables lie in one arena, in order of slot. A run of n postings
// is n filter words and then n rows, so the filter streams over words alone, and
// the rows of a short run share its cache line.
//
// The directory finds a slot's run. It is an array of 64-byte buckets:
//
//	 0                  20                                          64
//	| tag 0 … tag 9    | start 0 | start 1 | …  | start 9 | start 10 |
//
// Entry i of a bucket is the slot whose low 15 bits are tag i, and its run is the
// postings from start i up to start i+1. Empty slots have no entry.
//
// A slot's home bucket grows with the slot, and an entry that finds its home full
// moves on to the next bucket: open addressing by linear probing, kept in sorted
// order. A lookup counts the tags that are lower than its own. If all ten are,
// it moves on. Otherwise the entry at that count is either the slot or proof that
// the slot is empty.
//
// A table is cut into partitions by the high bits of the slot, and each ends in
// spare buckets. No entry leaves its partition, so workers build partitions side
// by side, each within its own cache.
//
// # Invariants
//
//   - Tags compare modulo 2^15. That is their true order, because every tag of a
//     bucket, and every slot whose lookup reaches it, is within 2^13 of the
//     bucket's first home slot.
//   - An unused entry has a tag above every slot that can reach its bucket, and
//     the last bucket of a partition has one.
//   - Nothing holds a pointer, so the collector skips a set and a file can be
//     mapped as it is. A lookup trusts no content: a damaged set can give wrong
//     rows, but cannot cause a read outside its two arrays.
package table

import (
	"math/bits"
	"unsafe"
)

const (
	bucketEntries = 10
	tagMask       = 1<<15 - 1
	// tagReach is how far an entry's slot may lie behind its bucket, and how far
	// ahead of it the tag of an unused entry lies.
	tagReach = 1 << 12

	// Seven entries a bucket send one lookup in twenty to a second cache line.
	targetEntries = 7
	// Overflow past four spare buckets has a chance near 10^-12 a partition.
	spareBuckets = 4
	// maxSlotsPerBucket keeps the tags of one bucket far within tagReach.
	maxSlotsPerBucket = 256

	// Partitions of about 2^13 postings sort within the L1 and L2 caches. More
	// than 2^11 of them scatter slowly, so they grow only when slots demand it.
	partitionPostingBits = 13
	usualPartitionBits   = 11
	maxLocalSlotBits     = 16 // a slot within its partition is a uint16
	// MaxSlotBits bounds a table's slots, and so its partitions to 2^14.
	MaxSlotBits = 30

	// arenaPadding lets a vector load that starts in the last run end past it.
	arenaPadding = 16
)

// A Bucket is one cache line of the directory.
type Bucket struct {
	Tags   [bucketEntries]uint16
	Starts [bucketEntries + 1]uint32
}

// BucketBytes is the size of a Bucket.
const BucketBytes = int(unsafe.Sizeof(Bucket{}))

// A Shape is the size of one table's directory.
type Shape struct {
	SlotBits      uint32
	PartitionBits uint32
	Buckets       uint32 // a partition, without the spare ones
}

// NewShape sizes a table of 2^slotBits slots for postings whose keys have at most
// keyBits bits that vary. Fewer slots than postings save memory and lengthen runs.
func NewShape(postings, keyBits, slotBits int) Shape {
	// Beyond 16 slots a key, hardly any two keys share one.
	slotBits = max(min(slotBits, keyBits+4, MaxSlotBits), 0)
	partitionBits := min(max(bits.Len(uint(postings))-partitionPostingBits, 0), usualPartitionBits, max(slotBits-6, 0))
	partitionBits = max(partitionBits, slotBits-maxLocalSlotBits)

	slots := int64(1) << (slotBits - partitionBits)
	entries := min(int64(postings), 1<<min(keyBits, 32)) >> partitionBits
	// With ten slots a bucket none can overflow, so more buckets gain nothing.
	buckets := max(min(entries/targetEntries, slots/bucketEntries), slots/maxSlotsPerBucket) + 1
	return Shape{uint32(slotBits), uint32(partitionBits), uint32(buckets)}
}

// Valid reports whether a lookup in a table of this shape stays in its directory.
func (s Shape) Valid() bool {
	return s.SlotBits <= MaxSlotBits && s.PartitionBits <= s.SlotBits &&
		s.SlotBits-s.PartitionBits <= maxLocalSlotBits && s.Buckets >= 1 &&
		int64(s.Buckets)<<s.PartitionBits <= 1<<MaxSlotBits
}

// DirectoryLen returns the number of buckets.
func (s Shape) DirectoryLen() int64 { return (int64(s.Buckets) + spareBuckets) << s.PartitionBits }

// ArenaLen returns the number of words in the arena of a set.
func ArenaLen(tables, postings int, filtered bool) int64 {
	return int64(tables)*int64(postings)*int64(postingWords(filtered)) + arenaPadding
}

// Bytes returns the memory of one table.
func (s Shape) Bytes(postings int, filtered bool) int64 {
	return s.DirectoryLen()*int64(BucketBytes) + 4*ArenaLen(1, postings, filtered) + int64(unsafe.Sizeof(s)+unsafe.Sizeof(place{}))
}

func postingWords(filtered bool) int {
	if filtered {
		return 2
	}
	return 1
}

// hash spreads a key, so that its high bits make a slot. The multiplier is 2^64
// over the golden ratio, which spaces a dense range of keys almost evenly.
func hash(key uint32) uint32 { return uint32(uint64(key) * 0x9e3779b97f4a7c15 >> 32) }

// A Set is several tables over the same rows. It is immutable once built.
type Set struct {
	Shapes    []Shape
	Postings  int // in each table
	Filtered  bool
	Directory []Bucket
	Arena     []uint32

	places []place
}

// A place is a table's shape, in the form that a lookup wants.
type place struct {
	firstBucket, firstWord uint64
	buckets                uint64 // in all partitions, without the spare ones
	slotBits, localBits    uint8
}

// Attach makes a set usable once its exported fields are filled in. It reports
// whether they fit together.
func (s *Set) Attach() bool {
	s.places = make([]place, len(s.Shapes))
	var buckets int64
	for i, shape := range s.Shapes {
		if !shape.Valid() {
			return false
		}
		s.places[i] = place{
			firstBucket: uint64(buckets),
			firstWord:   uint64(ArenaLen(i, s.Postings, s.Filtered) - arenaPadding),
			buckets:     uint64(shape.Buckets) << shape.PartitionBits,
			slotBits:    uint8(shape.SlotBits),
			localBits:   uint8(shape.SlotBits - shape.PartitionBits),
		}
		buckets += shape.DirectoryLen()
	}
	return s.Postings >= 0 && buckets == int64(len(s.Directory)) &&
		ArenaLen(len(s.Shapes), s.Postings, s.Filtered) == int64(len(s.Arena))
}

// Bytes returns the memory held.
func (s *Set) Bytes() (total int64) {
	for _, shape := range s.Shapes {
		total += shape.Bytes(s.Postings, s.Filtered)
	}
	return total
}
