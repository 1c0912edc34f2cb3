package rules

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// MaxRows is the most items in one index: a posting names its row in 32 bits,
// and a row must fit an int on every platform.
const MaxRows = math.MaxInt32

// IDs maps rows to ids. An index keeps its rows in order of id, so that sorting
// results by row sorts them by id, and an id is found by bisection.
type IDs struct {
	Rows  int
	First uint64   // the id of row 0, where List is nil
	List  []uint64 // ascending; nil where the ids are consecutive
}

// At returns the id of a row.
func (ids *IDs) At(row int) uint64 {
	if ids.List == nil {
		return ids.First + uint64(row)
	}
	return ids.List[row]
}

// Find returns the row of an id.
func (ids *IDs) Find(id uint64) (row int, ok bool) {
	if ids.Rows == 0 || id < ids.At(0) || id > ids.At(ids.Rows-1) {
		return 0, false
	}
	if ids.List == nil {
		return int(id - ids.First), true
	}
	return slices.BinarySearch(ids.List, id)
}

// Bytes returns the memory held.
func (ids *IDs) Bytes() int64 { return 8 * int64(len(ids.List)) }

// Ascending returns the IDs of a strictly ascending list, which it may keep.
func Ascending(list []uint64) IDs {
	n := len(list)
	if n == 0 {
		return IDs{}
	}
	if list[n-1]-list[0] == uint64(n-1) {
		return IDs{Rows: n, First: list[0]}
	}
	return IDs{Rows: n, List: list}
}

// SortIDs validates the caller's ids for n items, where nil means row numbers,
// and sorts a copy. Row i of the index is the caller's item order[i]; order is
// nil where the ids ascend already. It gives up if ctx is cancelled.
func SortIDs(ctx context.Context, list []uint64, n int) (ids IDs, order []uint32, err error) {
	switch {
	case n > MaxRows:
		return IDs{}, nil, fmt.Errorf("%w: %d items, but an index holds at most %d; split them over several", ErrTooLarge, n, MaxRows)
	case list == nil:
		return IDs{Rows: n}, nil, nil
	case len(list) != n:
		return IDs{}, nil, fmt.Errorf("%w: %d ids for %d items; give one each, or nil for row numbers", ErrLength, len(list), n)
	}
	sorted := memory.Make[uint64](n)
	copy(sorted, list)
	if !slices.IsSorted(sorted) {
		order = make([]uint32, n)
		for i := range order {
			order[i] = uint32(i)
		}
		if sortTogether(ctx, sorted, order); ctx.Err() != nil {
			return IDs{}, nil, ctx.Err()
		}
	}
	for i := 1; i < n; i++ {
		if sorted[i] == sorted[i-1] {
			first := slices.Index(list, sorted[i])
			second := first + 1 + slices.Index(list[first+1:], sorted[i])
			return IDs{}, nil, fmt.Errorf("%w: items %d and %d both have id %d; give each its own", ErrDuplicateID, first, second, sorted[i])
		}
	}
	return Ascending(sorted), order, nil
}

// Select narrows what SortIDs returned to the ids that keep accepts. The order that
// it returns is never nil.
func Select(ids IDs, order []uint32, keep func(id uint64) bool) (IDs, []uint32) {
	var list []uint64
	kept := []uint32{}
	for row := range ids.Rows {
		if from := uint32(row); keep(ids.At(row)) {
			if order != nil {
				from = order[row]
			}
			list, kept = append(list, ids.At(row)), append(kept, from)
		}
	}
	return Ascending(slices.Clone(list)), kept
}

// A Sequence is items in the caller's order, whatever that of their ids.
type Sequence[T comparable] struct {
	Rows  int
	Items []T
	ids   []uint64 // nil for the row numbers
}

// ID returns that of a row.
func (s *Sequence[T]) ID(row int) uint64 {
	if s.ids == nil {
		return uint64(row)
	}
	return s.ids[row]
}

// NewSequence validates the ids of items that each have width elements. It returns those that where
// keeps, or all if it is nil. The sequence may share the caller's slices.
func NewSequence[T comparable](ctx context.Context, items []T, width int, ids []uint64, where func(id uint64) bool, workers int) (Sequence[T], error) {
	all := Sequence[T]{Rows: len(items) / width, Items: items, ids: ids}
	if _, _, err := SortIDs(ctx, ids, all.Rows); err != nil || where == nil {
		return all, err
	}
	order := make([]uint32, 0, all.Rows)
	for row := range all.Rows {
		if where(all.ID(row)) {
			order = append(order, uint32(row))
		}
	}
	if len(order) == all.Rows {
		return all, nil
	}
	kept := Sequence[T]{Rows: len(order), ids: make([]uint64, len(order))}
	for i, row := range order {
		kept.ids[i] = all.ID(int(row))
	}
	var err error
	kept.Items, err = Gather(ctx, workers, items, width, order)
	return kept, err
}

// Gather returns a copy of items, each of width elements, in the order that
// SortIDs or Select returned. Its only error is the context's.
func Gather[T comparable](ctx context.Context, workers int, items []T, width int, order []uint32) ([]T, error) {
	const taskRows = 32 << 10
	if order == nil {
		return memory.Clone(ctx, workers, items)
	}
	out := memory.Make[T](len(order) * width)
	if err := memory.Populate(ctx, workers, out); err != nil {
		return nil, err
	}
	return out, parallel.Blocks(ctx, workers, len(order), taskRows, func(_, lo, hi int) {
		to := out[lo*width:]
		for row, from := range order[lo:hi] {
			for j, v := range items[int(from)*width:][:width] {
				to[row*width+j] = v
			}
		}
	})
}
