// Package mih is multi-index hashing (Norouzi, Punjani and Fleet, 2012), as a peer.
//
// A code is cut into m substrings, each the key of one table. Substring k, counted
// from 0, is looked up with as many as ⌊(r−k)/m⌋ bits flipped. These allowances, each
// plus one, add up to r+1, so a code within distance r keeps to at least one of them.
// Every row of a bucket is compared with the query, and only those that match are
// checked for repeats. The arrays are on huge pages, like the index's.
package mih

import (
	"math"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// MaxWidth is the most bits in a substring.
const MaxWidth = 32

// A Shape fixes an index but for its codes. Tables is at most Radius+1 and at most
// Bits, and at least Bits/MaxWidth.
type Shape struct{ Bits, Radius, Tables int }

// A substring is a stretch of a code, and the flips that a query tries in it.
type substring struct{ first, width, flips int }

// substrings uses every bit. The wider ones come first, with the most flips.
func (s Shape) substrings() []substring {
	all, first := make([]substring, s.Tables), 0
	for k := range all {
		all[k] = substring{first, (s.Bits + s.Tables - 1 - k) / s.Tables, (s.Radius - k) / s.Tables}
		first += all[k].width
	}
	return all
}

// Estimate returns the probes plus the candidates of a query among so many uniform
// codes, and a bound on the bytes that any so many codes need.
func (s Shape) Estimate(rows int) (work, bytes float64) {
	n := float64(rows)
	bytes = n * (8*float64((s.Bits+63)/64) + 1.0/8)
	for _, sub := range s.substrings() {
		keys, ways := math.Ldexp(1, sub.width), 1.0
		for flips := range sub.flips + 1 {
			work += ways * (1 + n/keys)
			ways *= float64(sub.width-flips) / float64(flips+1)
		}
		bytes += 4*n + 4*min(n, keys) + keys/4
	}
	return work, bytes
}

// A Match is a row within the radius.
type Match struct{ Row, Distance uint32 }

// An Index serves one goroutine.
type Index struct {
	radius int
	codes  []uint64
	tables []table
	found  []uint64 // a bit a row, set only during a search
	list   []Match  // of the search under way
}

// New copies the codes, which lie back to back.
func New(codes []uint64, s Shape) *Index {
	words := (s.Bits + 63) / 64
	ix := &Index{radius: s.Radius, codes: memory.Make[uint64](len(codes)), found: make([]uint64, len(codes)/words/64+1)}
	copy(ix.codes, codes)
	for _, sub := range s.substrings() {
		ix.tables = append(ix.tables, newTable(codes, words, sub))
	}
	return ix
}

// Memory returns the bytes held, the codes included.
func (ix *Index) Memory() int64 {
	bytes := 8 * int64(len(ix.codes)+len(ix.found))
	for _, t := range ix.tables {
		bytes += 8*int64(len(t.groups)) + 4*int64(len(t.starts)+len(t.rows)+len(t.patterns))
	}
	return bytes
}

// Search returns the matches in no order. They are valid until the next search.
func (ix *Index) Search(query []uint64) []Match {
	ix.list = ix.list[:0]
	for i := range ix.tables {
		t := &ix.tables[i]
		key := t.key(query)
		for _, pattern := range t.patterns {
			if rows := t.bucket(key ^ pattern); len(rows) > 0 {
				ix.verify(query, rows)
			}
		}
	}
	ix.forget()
	return ix.list
}

// forget clears the marks of the search that has just ended.
func (ix *Index) forget() {
	for _, m := range ix.list {
		ix.found[m.Row/64] = 0
	}
}
