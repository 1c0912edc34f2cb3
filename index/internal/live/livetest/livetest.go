// Package livetest is the suite of tests that every kind of index runs on its life cycle.
package livetest

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"reflect"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
)

// An Index is what the public type of every kind has. R is its type of row.
type Index[R any] interface {
	Add(id uint64, row R) error
	Put(id uint64, row R) error
	Delete(id uint64) bool
	All() iter.Seq2[uint64, R]
	Len() int
	Compact(ctx context.Context) error
	Save(path string) error
	Sync() error
	Close() error
}

// A Kind adapts one kind of index, with one choice of options, to the suite.
type Kind[I Index[R], R any] struct {
	Measure format.Measure
	// Row returns a row for each number, always the same. Rows of different numbers must not match.
	Row func(n uint64) R

	// New returns an empty index in memory.
	New func() (I, error)
	// Open is the package's function of that name.
	Open func(path string) (I, error)
	// OpenDisk is OpenDurable by way of live.OpenDisk.
	OpenDisk func(disk folder.Disk, limits live.Limits) (I, error)

	// Find returns the ids that a query for a row matches, in the query's order.
	Find func(ix I, row R) ([]uint64, error)
	// AddIfNew calls the method of that name, and returns the id of its match.
	AddIfNew func(ix I, id uint64, row R) (match uint64, added bool, err error)
}

// Run runs the suite. Call it straight from a top-level test, which it starts again as a process to kill.
func Run[I Index[R], R any](t *testing.T, k Kind[I, R]) {
	t.Run("RandomChanges", k.randomChanges)
	t.Run("RandomDurableChanges", k.randomDurableChanges)
	t.Run("Refusals", k.refusals)
	t.Run("ConcurrentAddIfNew", k.concurrentAddIfNew)
	t.Run("Kills", k.kills)
	t.Run("Crashes", k.crashes)
	t.Run("FullDisk", k.fullDisk)
	t.Run("DamagedFile", k.damagedFile)
	t.Run("DamagedFolder", k.damagedFolder)
	t.Run("OtherKinds", k.otherKinds)
}

// Under these limits checkpoints are frequent, and every segment gets a file.
var (
	often     = live.Limits{FewestChanges: 500, SmallestFile: 1}
	veryOften = live.Limits{FewestChanges: 9, SmallestFile: 1}
)

// A model is what an index should hold: for each id, the number of its row.
type model map[uint64]uint64

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func scaled(n int) int {
	if testing.Short() {
		return n / 3
	}
	return n
}

// opened returns a function that takes the result of opening an index, and has the test close it at the latest.
func (k Kind[I, R]) opened(t *testing.T) func(I, error) I {
	return func(ix I, err error) I {
		t.Helper()
		must(t, err)
		t.Cleanup(func() { _ = ix.Close() }) // the test may have closed it
		return ix
	}
}

func (k Kind[I, R]) openFolder(dir string) (ix I, err error) {
	disk, err := folder.NewDisk(dir, 0)
	if err != nil {
		return ix, err
	}
	return k.OpenDisk(disk, often)
}

// compare returns how an index differs from a model, in its rows or in its answers to some queries.
func (k Kind[I, R]) compare(ix I, want model) error {
	seen := map[uint64]bool{}
	for id, row := range ix.All() {
		n, ok := want[id]
		if !ok || seen[id] || !reflect.DeepEqual(row, k.Row(n)) {
			return fmt.Errorf("id %d is repeated, should be absent, or has the wrong row", id)
		}
		seen[id] = true
	}
	if len(seen) != len(want) || ix.Len() != len(want) {
		return fmt.Errorf("the index has %d rows and a length of %d, want %d", len(seen), ix.Len(), len(want))
	}
	holders := map[uint64][]uint64{}
	for _, id := range slices.Sorted(maps.Keys(want)) {
		holders[want[id]] = append(holders[want[id]], id)
	}
	const queries = 50
	numbers := slices.Sorted(maps.Keys(holders))
	for i := 0; i < len(numbers); i += len(numbers)/queries + 1 {
		// The number before is often that of a row that was deleted or replaced.
		for _, n := range []uint64{numbers[i], numbers[i] - 1} {
			got, err := k.Find(ix, k.Row(n))
			if err != nil {
				return err
			}
			if !slices.Equal(got, holders[n]) {
				return fmt.Errorf("a query for row %d found %v, want %v", n, got, holders[n])
			}
		}
	}
	return nil
}

// filled gives an index the rows from 0 up to n, under scattered ids, and returns its model.
func (k Kind[I, R]) filled(t *testing.T, ix I, n uint64) model {
	t.Helper()
	m := model{}
	for row := range n {
		id := row * 7919 % 10007
		must(t, ix.Add(id, k.Row(row)))
		m[id] = row
	}
	return m
}
