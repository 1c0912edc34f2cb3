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
// # Filter words
//
// A posting carries 32 bits that are not in its key: first the rest of its own
// part, then the following parts. The chain bounds, less the flips, limit how many
// of them can differ. The filter tests two: the whole word, and its longest prefix
// of whole parts.
//
// Key and filter word are the halves of one sketch. Several bits may share a lane
// and bits may be left out, as either can only lower a distance.
package layout

import (
	"math"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/sketch"
	"github.com/coverlsh/coverlsh/index/internal/table"
)

// Lanes is the width of a key, and of a filter word.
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

// A Table is one mask. Lanes below 32 of its feeds are the key, and the rest the
// filter word.
type Table struct {
	Feeds    []sketch.Feed
	KeyLanes int // the key uses the lanes below this
	// The filter word has bits of the first Chain parts from the table's own, and
	// its lanes in Inner have bits of the first InnerChain only.
	Chain, InnerChain int
	Inner             uint32
}

// A Density says how many bits it takes to fill a key and a lane. Where bits are
// nearly constant, more of them are folded together.
type Density struct {
	KeyBits  int // a key takes at most this many bits of its mask
	LaneBits int // a lane of the filter word takes this many
}

// New returns the layout of a family. Each part's Positions should start with
// its most telling bits. The caller fills in each Share and Run, and calls Attach.
func New(family *cover.Family, density Density) *Layout {
	p := family.Params()
	l := &Layout{Copies: p.Copies, Matrices: p.Matrices, Tables: make([]Table, 0, family.Len())}
	var mask []uint64
	taken := make([]int, p.Bits) // the number, from 1, of the last table that took a bit
	for part, positions := range p.Positions {
		dimensions := p.Matrices*p.Radii[part] + 1
		l.Parts = append(l.Parts, Part{Bits: len(positions), Dimensions: dimensions, Share: p.Radii[part] + 1})
		for range 1<<dimensions - 1 {
			mask = family.Mask(mask[:0], len(l.Tables))
			t := tableMaker{taken: taken, number: len(l.Tables) + 1}
			t.addKey(positions, mask, density.KeyBits)
			t.addFilter(p.Positions, part, density.LaneBits)
			t.Feeds = slices.Clone(t.Feeds)
			l.Tables = append(l.Tables, t.Table)
		}
	}
	return l
}

type tableMaker struct {
	Table
	taken  []int
	number int
}

func (t *tableMaker) feed(bit, lane int) {
	t.Feeds, t.taken[bit] = append(t.Feeds, sketch.Feed{Bit: uint16(bit), Lane: uint8(lane)}), t.number
}

func (t *tableMaker) addKey(positions []int, mask []uint64, limit int) {
	for _, bit := range positions {
		if mask[bit/64]>>(bit%64)&1 == 1 && len(t.Feeds) < limit {
			t.feed(bit, len(t.Feeds)%Lanes)
		}
	}
	t.KeyLanes = min(len(t.Feeds), Lanes)
}

// MinLanes is the fewest lanes for which the filter word takes in a further
// part. With fewer, the looser bound would outweigh the added bits.
const MinLanes = 4

func (t *tableMaker) addFilter(positions [][]int, own, laneBits int) {
	t.Chain, t.InnerChain = 1, 1
	for link, lanes := 0, 0; link < min(len(positions), 2*Lanes) && lanes+MinLanes <= Lanes; link++ {
		added := 0
		for _, bit := range positions[(own+link)%len(positions)] {
			if lane := lanes + added/laneBits; lane < Lanes && t.taken[bit] != t.number {
				t.feed(bit, Lanes+lane)
				added++
			}
		}
		if added > 0 {
			t.InnerChain, t.Inner, t.Chain = t.Chain, 1<<lanes-1, link+1
			lanes += (added + laneBits - 1) / laneBits
		}
	}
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
		if t.KeyLanes < 0 || t.KeyLanes > Lanes || t.InnerChain < 1 || t.InnerChain > t.Chain ||
			t.Chain > min(len(l.Parts), 2*Lanes) || len(t.Feeds) > MaxDensity.feeds() || slices.ContainsFunc(t.Feeds, outside) {
			return false
		}
		feeds[i] = t.Feeds
	}
	l.Sketches = sketch.Compile(setup.Words(bits), feeds)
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

// MaxDensity bounds the work of one sketch.
var MaxDensity = Density{KeyBits: 16 * Lanes, LaneBits: 8}

func (d Density) feeds() int { return d.KeyBits + Lanes*d.LaneBits }

// TableBytes bounds the memory that a layout holds for one table, with its
// sketch and its sweeps in some tens of schedules.
func (d Density) TableBytes(bits int) int64 {
	const sweeps = 32
	feeds := min(d.feeds(), bits)
	depth := max((min(d.KeyBits, bits)+Lanes-1)/Lanes, d.LaneBits)
	return int64(unsafe.Sizeof(Table{})+unsafe.Sizeof(Part{})+sweeps*unsafe.Sizeof(Sweep{})) +
		int64(feeds)*int64(unsafe.Sizeof(sketch.Feed{})) + sketch.MaxBytes(setup.Words(bits), feeds, depth)
}
