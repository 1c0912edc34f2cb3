// Package greedy is Dedupe by a join, for any metric. It goes through the rows in order, and keeps
// each that matches no kept one.
//
// Finding the matches is nearly all the work. A join does that on all workers, and far faster than
// queries on a growing index would. Its pairs are stored as links, each from an earlier row, the source,
// to a later one. A walk through the rows then decides: a row that nothing was offered to is kept, and
// offers itself to all that it links to. Each of those remembers its best offer, which is its keeper.
//
// Two things bound the links. Crowds are left out of the join, and a kept row scans those that it is in
// or on the border of. And where the links are still too many, only those of the first rows are stored.
// The walk stops after these rows, and another join serves the next, of which many are dropped by then.
//
// A join pays for every pair, and an index of the kept rows only for those that have a kept row. So where
// rows have many matches outside of crowds, a caller with an index does better to ask that about each row.
package greedy

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/crowd"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// Kept is the keeper of a row that is kept.
const Kept = math.MaxUint32

// ErrDense says that the pairs are so many that an index of the kept rows would be faster.
var ErrDense = errors.New("too many pairs for a join")

// A Filter is the work of one Dedupe.
type Filter struct {
	Rows int
	// Items are the rows that take part, but for copies. They ascend, and Run overwrites them.
	Items []uint32
	// Copies returns the later rows that equal an item and match it, ascending. It is asked only
	// about those with a bit in MayHaveCopies. Both may be nil.
	MayHaveCopies []uint64
	Copies        func(item uint32) []uint32
	Space         crowd.Space
	// Nearer reports whether the kept row a is a better keeper of a row than the kept row b.
	Nearer func(row, a, b uint32) bool
	// Join visits each pair of the given items that match, in either order, from one goroutine at a time.
	Join func(ctx context.Context, items []uint32, visit func(a, b uint32)) error
	// Budget, if positive, lowers the bytes for links, down to leastLinks a row.
	Budget int64
	// HasIndex lets Run return ErrDense, which it does before any call of Join.
	HasIndex bool

	keepers []uint32
	crowds  crowds
}

const (
	// The links may take usualLinks a row, which is about the memory of an index, or else smallLinks in all.
	usualLinks, smallLinks = 16, 1 << 20
	// With leastLinks a row, no one source has more than half of a full store.
	leastLinks = 2
	// A query and an addition cost about as much as densePairs in a join. Up to fewPairs in all are quick anyway.
	densePairs, fewPairs = 24, 1 << 17
)

// Run returns the keeper of each row, or Kept. Its errors are the context's, ErrDense, and those of Join.
func (f *Filter) Run(ctx context.Context) (keepers []uint32, err error) {
	most := max(usualLinks*int64(f.Rows), smallLinks)
	if f.Budget > 0 {
		most = max(min(most, f.Budget/linkBytes), leastLinks*int64(f.Rows))
	}
	f.crowds = crowds{most: most / 2} // an entry takes more memory than a link
	rest, err := crowd.Find(ctx, f.Space, f.Items, f.crowds.add)
	if err != nil {
		return nil, err
	}
	if f.HasIndex && crowd.EstimatePairs(ctx, f.Space, rest) > max(densePairs*float64(f.Rows), fewPairs) {
		return nil, ErrDense
	}
	slices.Sort(f.crowds.entries)

	f.keepers = memory.Make[uint32](f.Rows)
	for row := range f.keepers {
		f.keepers[row] = Kept
	}
	store := links{most: int(min(most, math.MaxInt32))}
	for first := uint32(0); first < uint32(f.Rows); first = store.end {
		if first > 0 {
			rest = slices.DeleteFunc(rest, func(item uint32) bool { return f.lastCopy(item) < first })
		}
		store.reset(first, uint32(f.Rows))
		if err := f.Join(ctx, rest, func(a, b uint32) { f.link(&store, min(a, b), max(a, b)) }); err != nil {
			return nil, err
		}
		if err := f.walk(ctx, &store); err != nil {
			return nil, err
		}
	}
	return f.keepers, ctx.Err()
}

func (f *Filter) mayHaveCopies(item uint32) bool {
	return f.MayHaveCopies != nil && f.MayHaveCopies[item/64]>>(item%64)&1 != 0
}

func (f *Filter) copies(item uint32) []uint32 {
	if !f.mayHaveCopies(item) {
		return nil
	}
	return f.Copies(item)
}

// lastCopy returns the last row that is the item or a copy of it.
func (f *Filter) lastCopy(item uint32) uint32 {
	if copies := f.copies(item); len(copies) > 0 {
		return copies[len(copies)-1]
	}
	return item
}

// link stores the links of a pair, as far as their sources may yet be kept.
func (f *Filter) link(store *links, earlier, later uint32) {
	if store.covers(earlier) && f.keepers[earlier] == Kept {
		store.add(earlier, later)
	}
	if store.covers(later) && f.lastCopy(earlier) > later && f.keepers[later] == Kept {
		store.add(later, earlier)
	}
}

// walk decides the rows whose links are in the store.
func (f *Filter) walk(ctx context.Context, store *links) error {
	const checkRows = 1 << 12
	store.chain()
	for row := store.first; row < store.end; row++ {
		if row%checkRows == 0 && ctx.Err() != nil {
			break
		}
		if f.keepers[row] != Kept {
			continue
		}
		// Most rows have no match at all, and are spared the calls.
		if f.mayHaveCopies(row) {
			f.offer(row, row)
		}
		for target := range store.targets(row) {
			f.offer(row, target)
		}
		if f.crowds.mayHave(row) {
			for _, match := range f.crowds.matches(ctx, f.Space, row) {
				f.offer(row, match)
			}
		}
	}
	return ctx.Err()
}

// offer offers a kept row to an item and its copies, as far as they come after it.
func (f *Filter) offer(kept, item uint32) {
	if item > kept {
		f.consider(kept, item)
	}
	for _, row := range f.copies(item) {
		if row > kept {
			f.consider(kept, row)
		}
	}
}

func (f *Filter) consider(kept, row uint32) {
	if keeper := f.keepers[row]; keeper == Kept || f.Nearer(row, kept, keeper) {
		f.keepers[row] = kept
	}
}
