// Package layout turns a covering family into tables, and a radius into the
// probes of those tables that find every code within it.
//
// # Shares
//
// Let e_p be the distance between two codes within part p, and q the number of
// parts that a bit may be in. At radius r, Σe ≤ q·r. A schedule gives each part a
// share u_p ≥ 0, with Σu = q·r + 1. As Σ(e − u) < 0, the cycle lemma gives a part
// p from which every chain p, p+1, … p+l has Σe < Σu: start just after the last
// maximum of the prefix sums of e − u. (Qin and Xiao call this the pigeonring
// principle.) It is enough that part p's tables find the pair, so they may assume
// all those bounds.
//
// # Keys and flips
//
// The chain of p alone says e_p < u_p. A part with k dimensions has 2^k − 1 masks,
// and one of them avoids any k − 1 differences. For more, the query also probes
// every key within f flipped bits of its own. The masks, cut down to the differing
// positions, are a linear code of dimension k, so if each held over f differences,
// the Griesmer bound would give e_p ≥ Σ⌈(f+1)/2^i⌉ over i < k. That sum is the
// greatest share that k dimensions and f flips serve. Flips trade time for memory,
// and take a set of tables past the radius that it was built for.
//
// # Slots and filter words
//
// A table's slot has the first bits of its mask, and flips are made in the slot alone.
// Where each bit tells little, more of them are folded into it by XOR. The filter word
// has bits that are not in the slot, in a row of links:
//
//	| slot | rest of the mask | rest of the part | next part | next part …
//	       at most flips − f  less than u_p − f  less than u_p + u_p+1 − f
//
// A probe that has flipped f bits may assume those bounds on the differences up to the
// end of each link. Its filter tests the two that are the strictest.
//
// Slot and filter word are the halves of one sketch. Several bits may share a lane
// and bits may be left out, as either can only lower a distance. No bit has two lanes.
package layout

import (
	"math"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/index/internal/exact/sketch"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
)

// Lanes is the width of a whole filter word.
const Lanes = 32

// A Layout says what each table holds. Its exported fields are stored in files.
type Layout struct {
	Copies, Matrices int // q and t of the family
	Parts            []Part
	Tables           []Table

	Sketches  *sketch.Program // one a table
	schedules []atomic.Pointer[Schedule]
}

// A Part has the next 2^Dimensions − 1 tables.
type Part struct {
	Bits, Dimensions int
	Share            int     // as planned; schedules start from it
	Run              float32 // the expected postings a probe
}

// A Table is one mask. Its slot has the lowest lanes of a sketch, and its filter word
// fills the highest, downwards.
type Table struct {
	Feeds    []sketch.Feed
	SlotBits int
	Links    []uint8 // the lanes of the filter word up to the end of each link
}

// A Key says what goes in the slots of a part's tables, as far as their masks have bits.
type Key struct {
	SlotBits int
	MaskBits int // the bits of a mask that are folded into them; at least SlotBits
}

// A Density says how many bits it takes to fill a slot and a lane. Where bits are
// nearly constant, more of them are folded together.
type Density struct {
	KeyBits  int // a slot takes at most this many bits of its mask
	LaneBits int // a lane of the filter word takes this many
}

// maxLinks bounds the links of a table, some of which may have no bits.
const maxLinks = 2 * Lanes

// New returns the layout of a family, with a key for each part, for postings that keep
// the given lanes of a filter word. Each part's Positions should start with its most
// telling bits. The caller fills in each Share and Run, and calls Attach.
func New(family *cover.Family, keys []Key, lanes, laneBits int) *Layout {
	p := family.Params()
	l := &Layout{Copies: p.Copies, Matrices: p.Matrices, Tables: make([]Table, 0, family.Len())}
	var mask []uint64
	var masked []int
	taken := make([]int, p.Bits) // the number, from 1, of the last table that took a bit
	for part, positions := range p.Positions {
		dimensions := p.Matrices*p.Radii[part] + 1
		l.Parts = append(l.Parts, Part{Bits: len(positions), Dimensions: dimensions, Share: p.Radii[part] + 1})
		for range 1<<dimensions - 1 {
			mask = family.Mask(mask[:0], len(l.Tables))
			masked = slices.DeleteFunc(append(masked[:0], positions...), func(bit int) bool { return mask[bit/64]>>(bit%64)&1 == 0 })
			t := tableMaker{taken: taken, number: len(l.Tables) + 1, room: lanes, laneBits: laneBits}
			t.addSlot(masked, keys[part])
			t.addLink(masked)
			for link := 0; link < min(len(p.Positions), maxLinks-1) && t.lanes < t.room; link++ {
				t.addLink(p.Positions[(part+link)%len(p.Positions)])
			}
			t.Feeds = slices.Clone(t.Feeds)
			l.Tables = append(l.Tables, t.Table)
		}
	}
	return l
}

type tableMaker struct {
	Table
	taken                 []int
	number                int
	lanes, room, laneBits int // of the filter word
}

func (t *tableMaker) feed(bit, lane int) {
	t.Feeds, t.taken[bit] = append(t.Feeds, sketch.Feed{Bit: uint16(bit), Lane: uint8(lane)}), t.number
}

func (t *tableMaker) addSlot(masked []int, key Key) {
	if t.SlotBits = min(key.SlotBits, len(masked)); t.SlotBits == 0 {
		return
	}
	for i, bit := range masked[:min(key.MaskBits, len(masked))] {
		t.feed(bit, i%t.SlotBits)
	}
}

func (t *tableMaker) addLink(positions []int) {
	added := 0
	for _, bit := range positions {
		if lane := t.lanes + added/t.laneBits; lane < t.room && t.taken[bit] != t.number {
			t.feed(bit, 2*Lanes-1-lane)
			added++
		}
	}
	t.lanes += (added + t.laneBits - 1) / t.laneBits
	t.Links = append(t.Links, uint8(t.lanes))
}

// Attach makes a layout usable for codes of the given width, once its exported
// fields are filled in. It reports whether they fit together.
func (l *Layout) Attach(bits int) bool {
	const limit = 1 << 20 // on anything that is multiplied below
	if l.Copies < 1 || l.Copies > len(l.Parts) || l.Copies > limit/bits || l.Matrices < 1 || l.Matrices > limit {
		return false
	}
	var tables, shares int64
	for _, p := range l.Parts {
		if p.Dimensions < 1 || p.Dimensions > 30 || p.Share < 0 || p.Share > Share(p.Dimensions, MaxFlips, l.Matrices) ||
			!(p.Run >= 0 && p.Run <= math.MaxUint32) {
			return false
		}
		tables, shares = tables+1<<p.Dimensions-1, shares+int64(p.Share)
	}
	if tables != int64(len(l.Tables)) {
		return false
	}
	feeds := make([][]sketch.Feed, len(l.Tables))
	for i, t := range l.Tables {
		outside := func(f sketch.Feed) bool { return int(f.Bit) >= bits || f.Lane >= 2*Lanes }
		if t.SlotBits < 0 || t.SlotBits > table.MaxSlotBits || len(t.Links) < 1 || len(t.Links) > min(len(l.Parts)+1, maxLinks) ||
			!slices.IsSorted(t.Links) || slices.Max(t.Links) > Lanes || len(t.Feeds) > MaxDensity.feeds() || slices.ContainsFunc(t.Feeds, outside) {
			return false
		}
		feeds[i] = t.Feeds
	}
	l.Sketches = sketch.Compile(rules.Words(bits), feeds)
	l.schedules = make([]atomic.Pointer[Schedule], min(int64(bits), shares+maxExtraRadius))
	return true
}

// Input returns the postings of the layout's tables: all the codes, each of the given
// number of words, but the skipped rows, which have a set bit in skip.
func (l *Layout) Input(codes []uint64, words int, skip []uint64, skipped int) table.Input {
	rows := len(codes) / words
	return table.Input{Rows: rows, Postings: rows - skipped, Skip: skip, AnyOrder: true,
		Entries: func(dst []uint64, table, first int) { l.Sketches.One(dst, codes[first*words:], table) }}
}

// SlotBits returns those of each table.
func (l *Layout) SlotBits() []uint8 {
	all := make([]uint8, len(l.Tables))
	for i, t := range l.Tables {
		all[i] = uint8(t.SlotBits)
	}
	return all
}

// MaxDensity bounds the work of one sketch.
var MaxDensity = Density{KeyBits: 16 * Lanes, LaneBits: 8}

func (d Density) feeds() int { return d.KeyBits + Lanes*d.LaneBits }

// SlotDepth returns the most bits that a lane of a slot takes, of a code of the given width.
func (d Density) SlotDepth(bits int) int {
	const usualSlotBits = 16
	return (min(d.KeyBits, bits) + usualSlotBits - 1) / usualSlotBits
}

// TableBytes bounds the memory that a layout holds for one table, with its
// sketch and its sweeps in some tens of schedules.
func (d Density) TableBytes(bits int) int64 {
	const sweeps = 24
	feeds := min(d.feeds(), bits)
	depth := max(d.SlotDepth(bits), d.LaneBits)
	return int64(unsafe.Sizeof(Table{})+unsafe.Sizeof(Part{})+maxLinks+sweeps*unsafe.Sizeof(table.Sweep{})) +
		int64(feeds)*int64(unsafe.Sizeof(sketch.Feed{})) + sketch.MaxBytes(rules.Words(bits), feeds, depth)
}
