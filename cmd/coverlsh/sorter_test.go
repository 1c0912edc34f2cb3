package main

import (
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"testing"
)

func TestSorter(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	t.Setenv("TMP", dir)
	rng := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{0, 1, 49, 50, 51, 100, 101, 3333} {
		s := &sorter{limit: 50, unfinished: new(sync.Mutex)}
		var got, want []uint64
		for range n {
			key := rng.Uint64() >> rng.IntN(64)
			want = append(want, key)
			if err := s.add(key); err != nil || cap(s.keys) > s.limit {
				t.Fatalf("room for %d keys: %v", cap(s.keys), err)
			}
		}
		err := s.each(func(key uint64) error { got = append(got, key); return nil })
		if err := errors.Join(err, s.close()); err != nil {
			t.Fatal(err)
		}
		if slices.Sort(want); !slices.Equal(got, want) || s.len() != int64(n) {
			t.Errorf("%d keys: got %d, sorted %v", n, len(got), slices.IsSorted(got))
		}
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}
