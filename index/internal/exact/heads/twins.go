package heads

import (
	"bytes"
	"context"
	"hash/maphash"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// twins lists, in order, each row whose vector has the bits of an earlier one. The first
// of those rows, their leader, is in the high half of an entry.
type twins []uint64

// of returns the entries of one leader.
func (t twins) of(leader int) twins {
	first, _ := slices.BinarySearch(t, uint64(leader)<<32)
	count, _ := slices.BinarySearch(t[first:], uint64(leader+1)<<32)
	return t[first:][:count]
}

// family yields a leader and then, if it is twinned, its twins.
func (s *Set) family(leader int, twinned bool, yield func(row int) bool) {
	if !yield(leader) || !twinned {
		return
	}
	rows := uint32(s.vectors.Rows())
	for _, entry := range s.twins.of(leader) {
		isDamaged := uint32(entry) >= rows
		if isDamaged || !yield(int(uint32(entry))) {
			return
		}
	}
}

// findTwins returns the rows that are no twins, in order, and the others. Its only error is the context's.
func findTwins(ctx context.Context, v Vectors, workers int) (leaders []uint32, found twins, err error) {
	rows := v.Rows()
	bytesOf := func(row int) []byte { return memory.Bytes(v.Row(row)) }
	seed := maphash.MakeSeed()
	hashes := make([]uint64, rows)
	err = parallel.Blocks(ctx, workers, rows, taskRows, func(_, lo, hi int) {
		for row := lo; row < hi; row++ {
			v.prefetch(min(row+rowsAhead, hi-1))
			hashes[row] = maphash.Bytes(seed, bytesOf(row))
		}
	})
	if err != nil {
		return nil, nil, err
	}

	// A slot has 1 more than a leader, or 0.
	slots := make([]uint32, 1<<bits.Len(uint(rows+rows/2)))
	leaderOf := func(row int) int {
		for i := hashes[row]; ; i++ {
			slot := &slots[i&uint64(len(slots)-1)]
			if *slot == 0 {
				*slot = uint32(row + 1)
				return row
			}
			other := int(*slot - 1)
			if hashes[other] == hashes[row] && bytes.Equal(bytesOf(other), bytesOf(row)) {
				return other
			}
		}
	}
	leaders = make([]uint32, 0, rows)
	err = parallel.Blocks(ctx, 1, rows, taskRows, func(_, lo, hi int) {
		for row := lo; row < hi; row++ {
			if leader := leaderOf(row); leader == row {
				leaders = append(leaders, uint32(row))
			} else {
				found = append(found, uint64(leader)<<32|uint64(row))
			}
		}
	})
	slices.Sort(found)
	return leaders, slices.Clone(found), err
}

// eachPair yields every two rows with equal vectors, the lower first, until yield returns false.
func (t twins) eachPair(yield func(a, b int) bool) {
	first := 0 // of the entries of this leader
	for i, entry := range t {
		if entry>>32 != t[first]>>32 {
			first = i
		}
		row := int(uint32(entry))
		if !yield(int(entry>>32), row) {
			return
		}
		for _, earlier := range t[first:i] {
			if !yield(int(uint32(earlier)), row) {
				return
			}
		}
	}
}
