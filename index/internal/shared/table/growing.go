package table

import (
	"math"
	"math/bits"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// A Growing is several open-addressing tables over the same rows. One writer inserts rows while any
// number of readers look them up, and none of them takes a lock.
//
// # Buckets
//
// A table is a flat array of buckets, and a bucket is a cache line, or more in steps of half a line. Its
// first word is its head, and the others are places for postings, which fill from the left:
//
//	| head | posting | posting | posting | free | free | … |
//
//	  31       16 15         0
//	 | steps     | postings   |      the head
//
// A slot's home is the bucket of the same number, so a lookup needs no directory and waits for
// memory once. The rows of wide postings lie in the second half of the arena, at the places of their
// filter words in the first, and are read only for postings that pass the filter.
//
// # Spills
//
// Each home has its own sequence of other buckets of its table, by a salted hash. When the home is
// full, a posting spills into the first of those that has a free place. The steps in the home's head
// say how far along the sequence its postings have gone. So an insert starts there, however many
// came before it, and a lookup knows from the home which other buckets to read, and fetches them
// together. Most homes have no steps. No key is stored: the filter drops the postings of other
// slots with the rest, and whoever verifies the candidates drops those that it lets through.
//
// # Invariants
//
//   - Each posting lies in its home or in one of the first steps buckets of the home's sequence,
//     unless steps has reached maxSteps. Such a home takes no more postings, and a lookup that meets
//     it reports that it cannot answer.
//   - A posting never moves, and the two counts of a head never fall. A posting is written before
//     the head counts it, and a reader uses only the places that the head counts.
//   - The writer tells readers of a row after Insert returns. A lookup may also give later rows, which
//     the reader must ignore. Where the CPU reorders reads, it may give a row that is no match at all.
//
// # Other designs
//
// Ending a lookup at the first bucket with a free place saves the head, but waits for memory once a
// step, and an insert must walk the whole sequence. On frozen rows a directory is faster and
// smaller than either, which is why a Set has one.
type Growing struct {
	Store
	shelves []shelf
	// rows is the distance from a posting's filter word to its row.
	rows uint32
	// filterMask is FilterMask, which an insert should not work out each time.
	filterMask uint32
	// The salt and the multiplier scatter the sequences. Tests clear the multiplier, to make the hash constant.
	salt, multiplier uint64
	// These are the writer's scratch space: a bucket for each posting in hand, and which that is.
	heads, waiting []uint32
}

// A shelf is where the buckets of one table lie. The assembly depends on its fields.
type shelf struct {
	first    uint64 // the head of bucket 0
	slotMask uint64
	words    uint64 // of a bucket
	ahead    uint32 // the lines of a bucket that a lookup fetches before it has the head
	buckets  uint32 // at least one for each slot
}

const (
	// The counts of a head have 16 bits each.
	stepsShift, postingsMask = 16, 1<<16 - 1
	// maxSteps marks a home that has given up. Reading its sequence would take most of a millisecond.
	maxSteps = 1<<16 - 1
	// A bucket's words are a multiple of halfLine, and at most maxBucket. A table with too few slots
	// for that gets buckets that only spills reach.
	halfLine, maxBucket = lineWords / 2, 256 * lineWords
	// maxAhead bounds the lines that are fetched on a guess. The processor foresees those after them.
	maxAhead = 4
	// LinePlaces is the places in a bucket of one line.
	LinePlaces = lineWords - 1
	// MaxLoad is the share of a table's places that its rows may fill. Spills grow steeply beyond it.
	MaxLoad = 0.9
	// MaxGrowingWords bounds the filter words of all tables, so that 32 bits say where one is.
	MaxGrowingWords = math.MaxUint32
)

// Buckets returns how many a growing table needs for the format's rows, and the words of each.
func (f Format) Buckets(slotBits int) (buckets int64, words int) {
	places := math.Ceil(float64(f.Rows) / MaxLoad)
	slots := int64(1) << slotBits
	needed := halfLine * math.Ceil((places/float64(slots)+1)/halfLine)
	if needed <= maxBucket {
		return slots, max(int(needed), lineWords)
	}
	return int64(math.Ceil(places / (maxBucket - 1))), maxBucket
}

// growingWords returns those of one growing table without its rows. It ends with a whole line, as the
// filter reads no less.
func (f Format) growingWords(slotBits int) int64 {
	buckets, words := f.Buckets(slotBits)
	return (buckets*int64(words) + lineWords - 1) / lineWords * lineWords
}

// GrowingBytes bounds the memory of one growing table.
func (f Format) GrowingBytes(slotBits int) int64 {
	return 4*f.growingWords(slotBits)*int64(f.Words()) + int64(unsafe.Sizeof(shelf{})) + 4
}

// Capacity returns the least number of rows above the given one that wastes no line: those that fill
// 2^k lines, or half as many again. So one capacity is at most 1.5 times the one before.
func Capacity(above int) int {
	const lineRows = LinePlaces * MaxLoad
	for lines := int64(2); ; lines *= 2 {
		for _, some := range [...]int64{lines, lines + lines/2} {
			if rows := int64(float64(some) * lineRows); rows > int64(above) {
				return int(min(rows, math.MaxInt32))
			}
		}
	}
}

// NewGrowing returns a table for each of slotBits, which together must fit MaxGrowingWords. To keep
// the call short it leaves their memory as it was: the caller must Clear each before its first use.
func NewGrowing(format Format, slotBits []uint8, salt uint64) *Growing {
	const golden = 0x9e3779b97f4a7c15
	g := &Growing{filterMask: format.FilterMask(), salt: salt, multiplier: golden, shelves: make([]shelf, len(slotBits))}
	var words uint64
	for i, width := range slotBits {
		buckets, each := format.Buckets(int(width))
		lines := (each + lineWords - 1) / lineWords
		g.shelves[i] = shelf{
			first:    words,
			slotMask: 1<<width - 1,
			words:    uint64(each),
			ahead:    uint32(min(lines-lines/4, maxAhead)),
			buckets:  uint32(buckets),
		}
		words += uint64(format.growingWords(int(width)))
	}
	if format.Wide {
		g.rows = uint32(words)
	}
	g.Store = Store{Format: format, Arena: memory.Uncleared[uint32](int(words) * format.Words())}
	return g
}

// Clear empties one of some equal shares of a table.
func (g *Growing) Clear(table, share, shares int) {
	s := &g.shelves[table]
	words := uint64(s.buckets) * s.words
	lo := s.first + words*uint64(share)/uint64(shares)
	hi := s.first + words*uint64(share+1)/uint64(shares)
	clear(g.Arena[lo:hi])
	if g.Wide {
		clear(g.Arena[g.rows:][lo:hi])
	}
}

// home returns the head of the bucket of a sketch's slot.
func (s *shelf) home(sketch uint64) uint32 { return uint32(s.first + sketch&s.slotMask*s.words) }

// spillBucket returns the head of a bucket in a home's sequence, whose steps count from 1.
func (g *Growing) spillBucket(s *shelf, home, step uint32) uint32 {
	high, low := bits.Mul64(g.salt^(uint64(step)<<32|uint64(home)), g.multiplier)
	hash := (high ^ low) * g.multiplier
	bucket := hash >> 32 * uint64(s.buckets) >> 32
	return uint32(s.first + bucket*s.words)
}
