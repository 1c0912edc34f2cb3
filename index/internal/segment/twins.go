package segment

import (
	"context"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/table"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// Twins records equal codes. Of each set of them, only the first row, the leader,
// goes in the tables, so that a million copies cost one posting.
type Twins struct {
	// Marks has a word for each 32 rows: a bit for each leader that has twins in
	// its low half, and the number of such leaders before it in its high half. It
	// is empty if there are no twins.
	Marks []uint64
	// The twins of the i-th such leader are Rows[Starts[i]:Starts[i+1]], ascending.
	Starts, Rows []uint32
}

// Of returns the later rows whose code equals that of a leader.
func (t *Twins) Of(leader int) []uint32 {
	if len(t.Marks) == 0 || t.Marks[leader>>5]>>(leader&31)&1 == 0 {
		return nil
	}
	// The checks are for files that were opened unverified.
	i := t.rank(leader)
	if i+1 >= uint64(len(t.Starts)) || t.Starts[i] > t.Starts[i+1] || uint64(t.Starts[i+1]) > uint64(len(t.Rows)) {
		return nil
	}
	return t.Rows[t.Starts[i]:t.Starts[i+1]]
}

func (t *Twins) rank(leader int) uint64 {
	mark := t.Marks[leader>>5]
	return mark>>32 + uint64(bits.OnesCount64(mark&(1<<(leader&31)-1)))
}

// Bytes returns the memory held.
func (t *Twins) Bytes() int64 { return 8*int64(len(t.Marks)) + 4*int64(len(t.Starts)+len(t.Rows)) }

// Skip returns a set bit for each twin among the given number of rows, or nil if
// there is none.
func (t *Twins) Skip(rows int) []uint64 {
	if len(t.Rows) == 0 {
		return nil
	}
	skip := make([]uint64, (rows+63)/64)
	for _, row := range t.Rows {
		skip[row>>6] |= 1 << (row & 63)
	}
	return skip
}

// FindTwins groups codes by a hash. Where split is positive, no row before it is
// a twin of a row from it on. Its only error is the context's.
func FindTwins(ctx context.Context, codes []uint64, words, split, workers int) (Twins, error) {
	rows := len(codes) / words
	grouper := table.NewGrouper(table.Input{Rows: rows, Postings: rows, Entries: func(dst []uint64, _, first int) {
		hashCodes(dst, codes[first*words:], words)
	}}, workers)
	finders := make([]twinFinder, workers)
	err := grouper.Group(ctx, 0, 32, func(worker int, run table.Run) {
		finders[worker].visit(run, codes, words, uint32(split))
	})
	if err != nil {
		return Twins{}, err
	}
	return gatherTwins(finders, rows), nil
}

func hashCodes(dst, codes []uint64, words int) {
	for i := range dst {
		var h uint64
		for _, w := range codes[i*words : (i+1)*words] {
			h = splitmix.Mix(h+w) + 1
		}
		dst[i] = h
	}
}

type twinFinder struct {
	leaders []int // places in the current run
	// Pairs are kept in blocks, as one growing list would leave four times its size
	// in garbage while the build's memory is at its peak.
	full  [][]twinPair
	pairs []twinPair
	_     [64]byte // keeps workers off each other's cache line
}

type twinPair struct{ leader, twin uint32 }

const blockPairs = 4096

func (f *twinFinder) add(p twinPair) {
	if len(f.pairs) == blockPairs {
		f.full, f.pairs = append(f.full, f.pairs), make([]twinPair, 0, blockPairs)
	}
	f.pairs = append(f.pairs, p)
}

// visit is linear in the run: a slot has few distinct codes, however many copies.
func (f *twinFinder) visit(run table.Run, codes []uint64, words int, split uint32) {
	code := func(row uint32) []uint64 { return codes[int(row)*words:][:words] }
	f.leaders = append(f.leaders[:0], 0)
next:
	for i := 1; i < len(run.Rows); i++ {
		for _, l := range f.leaders {
			if leader, row := run.Rows[l], run.Rows[i]; run.Words[l] == run.Words[i] &&
				(leader < split) == (row < split) && slices.Equal(code(leader), code(row)) {
				f.add(twinPair{leader, row})
				continue next
			}
		}
		f.leaders = append(f.leaders, i)
	}
}

func gatherTwins(finders []twinFinder, rows int) (t Twins) {
	var blocks [][]twinPair
	twins := 0
	for i := range finders {
		f := &finders[i]
		blocks, twins = append(append(blocks, f.full...), f.pairs), twins+blockPairs*len(f.full)+len(f.pairs)
	}
	each := func(visit func(leader int, twin uint32)) {
		for _, block := range blocks {
			for _, p := range block {
				visit(int(p.leader), p.twin)
			}
		}
	}
	if twins == 0 {
		return t
	}
	t.Marks = make([]uint64, (rows+31)/32)
	each(func(leader int, _ uint32) { t.Marks[leader>>5] |= 1 << (leader & 31) })
	var leaders uint64
	for i, mark := range t.Marks {
		t.Marks[i], leaders = mark|leaders<<32, leaders+uint64(bits.OnesCount64(mark))
	}
	// Starts[i+1] counts leader i's twins, then is its cursor, and so ends as its end.
	t.Starts, t.Rows = make([]uint32, leaders+1), make([]uint32, twins)
	each(func(leader int, _ uint32) { t.Starts[t.rank(leader)+1]++ })
	var at uint32
	for i, count := range t.Starts[1:] {
		t.Starts[i+1], at = at, at+count
	}
	each(func(leader int, twin uint32) {
		cursor := &t.Starts[t.rank(leader)+1]
		t.Rows[*cursor] = twin
		*cursor++
	})
	return t
}
