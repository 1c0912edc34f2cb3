package mih

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// MaxGrowingWidth is the most bits in a substring of a Growing, which has a directory entry for each key.
const MaxGrowingWidth = 24

// A Growing is multi-index hashing that takes codes one at a time. Each bucket is an array of rows
// that moves to one of twice the size when it is full.
type Growing struct {
	ix     Index // for its codes and its verification
	tables []growingTable
	arena  []uint32 // of all buckets
	// unused lists the arrays that buckets have left, by the logarithm of their size.
	unused [32][]uint32
}

type growingTable struct {
	substring
	patterns []uint32
	buckets  []bucket
}

type bucket struct{ start, rows uint32 }

// NewGrowing returns an index without codes. It is told how many may come, so that it never copies its arrays.
func NewGrowing(s Shape, most int) *Growing {
	// A bucket's array is under twice its rows, and those that it has left are as much again.
	g := &Growing{arena: memory.Uncleared[uint32](4 * most * s.Tables)[:0]}
	g.ix = Index{radius: s.Radius, codes: memory.Uncleared[uint64](most * ((s.Bits + 63) / 64))[:0], found: make([]uint64, most/64+1)}
	for _, sub := range s.substrings() {
		g.tables = append(g.tables, growingTable{sub, sub.allPatterns(), memory.Make[bucket](1 << sub.width)})
	}
	return g
}

// AddIfNew adds a code, and reports that, unless it finds one within the radius. It stops at the first.
func (g *Growing) AddIfNew(code []uint64) bool {
	if g.hasMatch(code) {
		return false
	}
	row := uint32(len(g.ix.codes) / len(code))
	g.ix.codes = append(g.ix.codes, code...)
	for i := range g.tables {
		t := &g.tables[i]
		b := &t.buckets[t.key(code)]
		if b.rows&(b.rows-1) == 0 {
			g.enlarge(b)
		}
		g.arena[b.start+b.rows] = row
		b.rows++
	}
	return true
}

func (g *Growing) hasMatch(code []uint64) bool {
	for i := range g.tables {
		t := &g.tables[i]
		key := t.key(code)
		for _, pattern := range t.patterns {
			b := t.buckets[key^pattern]
			if b.rows == 0 {
				continue
			}
			g.ix.verify(code, g.arena[b.start:][:b.rows])
			if len(g.ix.list) > 0 {
				g.ix.forget()
				g.ix.list = g.ix.list[:0]
				return true
			}
		}
	}
	return false
}

// enlarge moves a bucket, whose rows are none or a power of two, to an array with room for one more.
func (g *Growing) enlarge(b *bucket) {
	size := bits.Len32(b.rows) // the logarithm of the new one's
	start := uint32(len(g.arena))
	if last := len(g.unused[size]) - 1; last >= 0 {
		start = g.unused[size][last]
		g.unused[size] = g.unused[size][:last]
	} else {
		g.arena = g.arena[:len(g.arena)+1<<size]
	}
	if b.rows > 0 {
		copy(g.arena[start:], g.arena[b.start:][:b.rows])
		g.unused[size-1] = append(g.unused[size-1], b.start)
	}
	b.start = start
}
