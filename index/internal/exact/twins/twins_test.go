package twins

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

// checkAgainstMap compares what a search for codes of two words found with a map.
func checkAgainstMap(t *testing.T, codes []uint64, split int, s Set, skip []uint64) {
	t.Helper()
	type key struct {
		code  [2]uint64
		right bool
	}
	rows := len(codes) / 2
	leaders, want := map[key]int{}, make([][]uint32, rows)
	for row := range rows {
		k := key{[2]uint64(codes[2*row:]), row >= split}
		leader, twin := leaders[k]
		if twin {
			want[leader] = append(want[leader], uint32(row))
		} else {
			leaders[k] = row
		}
		if skipped := skip != nil && skip[row/64]>>(row%64)&1 == 1; skipped != twin {
			t.Fatalf("row %d of %d: skipped is %v", row, rows, skipped)
		}
	}
	for row := range rows {
		if got := s.Of(row); !slices.Equal(got, want[row]) {
			t.Fatalf("row %d of %d has the twins %v, want %v", row, rows, got, want[row])
		}
	}
	if len(s.Rows) != rows-len(leaders) || ScratchBytes(rows)+s.Bytes()+8*int64(len(skip)) > PeakBytes(rows)+32 {
		t.Fatalf("%d twins in %d bytes, for %d distinct codes of %d", len(s.Rows), s.Bytes(), len(leaders), rows)
	}
}

// drawCodes picks rows codes from about distinct ones, many of which share a word.
func drawCodes(rng *rand.Rand, rows, distinct int) (codes []uint64) {
	for range rows {
		code := rng.Uint64N(uint64(distinct))
		codes = append(codes, code/3, code%3)
	}
	return codes
}

func TestFind(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, rows := range []int{0, 1, 2, 63, 64, blockRows + 1, 2*taskRows + 77} {
		for _, distinct := range []int{1, 5, rows/2 + 1, 1 << 30} {
			codes, split := drawCodes(rng, rows, distinct), rng.IntN(2)*rng.IntN(rows+1)
			s, skip, err := Find(t.Context(), codes, 2, split, 3)
			if err != nil {
				t.Fatal(err)
			}
			checkAgainstMap(t, codes, split, s, skip)
		}
	}
}

// All codes start at the last slot, so every probe also wraps round.
func TestCodesWithEqualHashesAreNotTwins(t *testing.T) {
	codes := drawCodes(rand.New(rand.NewPCG(3, 4)), 600, 300)
	f := finder{codes: codes, words: 2, split: 200, hash: func(dst []uint64, _ []uint32) {
		for i := range dst {
			dst[i] = 1<<64 - 1
		}
	}}
	s, skip, err := f.find(t.Context(), 1)
	if err != nil {
		t.Fatal(err)
	}
	checkAgainstMap(t, codes, 200, s, skip)
}

// Workers take no locks, so a probe must wrap round within its own shard.
func TestRowsStayInTheirShards(t *testing.T) {
	const crowd = 20 // rows that start at the last slot of the last shard
	codes := make([]uint64, taskRows)
	for row := range codes {
		codes[row] = uint64(row)
	}
	f := finder{codes: codes, words: 1, hash: func(dst []uint64, rows []uint32) {
		for i, row := range rows {
			if dst[i] = uint64(row) * 0x9e3779b97f4a7c15; row < crowd {
				dst[i] = 1<<64 - 1
			}
		}
	}}
	if _, _, err := f.find(t.Context(), 2); err != nil || len(f.blocks) != 2 {
		t.Fatalf("%d shards, and %v", len(f.blocks), err)
	}
	for shard := range f.blocks {
		for _, slot := range f.slots[f.starts[shard]:f.starts[shard+1]] {
			if row := slot&f.rowMask - 1; slot != 0 && int(f.owners[row]) != shard {
				t.Fatalf("row %d is in shard %d", row, shard)
			}
		}
	}
}

func TestFindStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := Find(ctx, make([]uint64, 100), 1, 0, 2); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// Twins are looked up in blocks, which are filled 64 rows at a time and must have room for those.
func TestARunOfCopiesMayStartAtAnyRow(t *testing.T) {
	for distinct := range 65 {
		codes := make([]uint64, 2*(blockRows+128))
		for row := range distinct {
			codes[2*row] = uint64(row + 1)
		}
		s, skip, err := Find(t.Context(), codes, 2, 0, 1)
		if err != nil {
			t.Fatal(err)
		}
		checkAgainstMap(t, codes, 0, s, skip)
	}
}
