package livetest

import (
	"errors"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// change makes one random change in both an index and its model. Rows repeat, so that queries have ties.
func (k Kind[I, R]) change(t *testing.T, ix I, m model, rng *rand.Rand, ids uint64, deletePercent int) {
	t.Helper()
	id := rng.Uint64N(ids)
	n := rng.Uint64N(ids)
	_, exists := m[id]
	switch {
	case rng.IntN(100) < deletePercent:
		if ix.Delete(id) != exists {
			t.Fatalf("Delete of id %d did not return %v", id, exists)
		}
		delete(m, id)
	case rng.IntN(2) == 0:
		must(t, ix.Put(id, k.Row(n)))
		m[id] = n
	case exists:
		if err := ix.Add(id, k.Row(n)); !errors.Is(err, rules.ErrDuplicateID) {
			t.Fatalf("Add of id %d, which exists, gave %v", id, err)
		}
	default:
		must(t, ix.Add(id, k.Row(n)))
		m[id] = n
	}
}

// changeInRounds grows an index and shrinks it again. After each round, between may replace the index.
func (k Kind[I, R]) changeInRounds(t *testing.T, ix I, between func(round int, ix I) I) {
	const rounds = 8
	changes := scaled(4500)
	rng := rand.New(rand.NewPCG(1, 2))
	m := model{}
	for round := range rounds {
		deletePercent := 10
		if round >= rounds-2 {
			deletePercent = 90
		}
		for range changes {
			k.change(t, ix, m, rng, uint64(2*changes), deletePercent)
		}
		must(t, k.compare(ix, m))
		ix = between(round, ix)
		must(t, k.compare(ix, m))
	}
}

func (k Kind[I, R]) randomChanges(t *testing.T) {
	path := filepath.Join(t.TempDir(), "index")
	k.changeInRounds(t, k.opened(t)(k.New()), func(round int, ix I) I {
		switch round {
		case 2:
			must(t, ix.Compact(t.Context()))
		case 4, 7:
			must(t, errors.Join(ix.Save(path), ix.Close()))
			return k.opened(t)(k.Open(path))
		}
		return ix
	})
}

func (k Kind[I, R]) randomDurableChanges(t *testing.T) {
	dir := t.TempDir()
	k.changeInRounds(t, k.opened(t)(k.openFolder(dir)), func(round int, ix I) I {
		switch round {
		case 2:
			must(t, ix.Compact(t.Context()))
		case 4: // go on from a backup
			dir = t.TempDir()
			must(t, ix.Save(filepath.Join(dir, folder.StartName)))
		}
		must(t, ix.Close())
		return k.opened(t)(k.openFolder(dir))
	})
}

func (k Kind[I, R]) refusals(t *testing.T) {
	if err := k.opened(t)(k.New()).Sync(); !errors.Is(err, rules.ErrOptions) {
		t.Errorf("Sync of an index in memory gave %v", err)
	}
	dir := t.TempDir()
	ix := k.opened(t)(k.openFolder(dir))
	if _, err := k.openFolder(dir); !errors.Is(err, folder.ErrLocked) {
		t.Errorf("opening an open folder gave %v", err)
	}
	must(t, ix.Add(1, k.Row(1)))
	if _, added, err := k.AddIfNew(ix, 1, k.Row(2)); added || !errors.Is(err, rules.ErrDuplicateID) {
		t.Errorf("AddIfNew of a new row under an old id gave %v, %v", added, err)
	}
	must(t, ix.Close())

	_, findErr := k.Find(ix, k.Row(1))
	_, _, addErr := k.AddIfNew(ix, 2, k.Row(2))
	for call, err := range map[string]error{
		"a query":  findErr,
		"AddIfNew": addErr,
		"Add":      ix.Add(2, k.Row(2)),
		"Put":      ix.Put(2, k.Row(2)),
		"Compact":  ix.Compact(t.Context()),
		"Save":     ix.Save(filepath.Join(t.TempDir(), "index")),
		"Sync":     ix.Sync(),
		"Close":    ix.Close(),
	} {
		if !errors.Is(err, rules.ErrClosed) {
			t.Errorf("after Close, %s gave %v", call, err)
		}
	}
	if ix.Delete(1) {
		t.Error("after Close, Delete found an id")
	}
	must(t, k.compare(ix, model{}))
}

// Several goroutines offer the same rows. Exactly one must add each, and all must be told of that one.
func (k Kind[I, R]) concurrentAddIfNew(t *testing.T) {
	const writers = 4
	const rows uint64 = 2000 // enough for a tail to get tables
	for _, ix := range []I{k.opened(t)(k.New()), k.opened(t)(k.openFolder(t.TempDir()))} {
		var matches [writers][]uint64
		var wg sync.WaitGroup
		for writer := range uint64(writers) {
			wg.Add(1)
			go func() {
				defer wg.Done()
				for n := range rows {
					id := n*writers + writer
					match, added, err := k.AddIfNew(ix, id, k.Row(n))
					found, findErr := k.Find(ix, k.Row(n)) // this runs beside the others' changes
					if err != nil || findErr != nil || added != (match == id) || !slices.Equal(found, []uint64{match}) {
						t.Errorf("id %d got %d, %v, %v, and then a query %v, %v", id, match, added, err, found, findErr)
						return
					}
					matches[writer] = append(matches[writer], match)
				}
			}()
		}
		wg.Wait()
		for writer := range writers {
			if !slices.Equal(matches[writer], matches[0]) {
				t.Fatalf("writers 0 and %d were told of different matches", writer)
			}
		}
		m := model{}
		for n, id := range matches[0] {
			m[id] = uint64(n)
		}
		must(t, k.compare(ix, m))
	}
}
