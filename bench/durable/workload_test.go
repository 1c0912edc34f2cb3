package durable

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

const radius = 3

var options = index.Options{Bits: 64, Radius: radius}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// A workload is uniform codes of 64 bits, with the ids of its rows.
type workload struct {
	codes, ids []uint64
	id         func(row uint64) uint64
}

func eachWorkload(b *testing.B, op string, body func(*testing.B, *workload)) {
	rows, size := 10_000_000, "uniform64-10M"
	if testing.Short() {
		rows, size = 1_000_000, "uniform64-1M"
	}
	for _, scattered := range []bool{false, true} {
		name := map[bool]string{false: "", true: "-scattered-ids"}[scattered]
		b.Run("op="+op+"/size="+size+name, func(b *testing.B) {
			w, source := &workload{codes: make([]uint64, rows), id: func(row uint64) uint64 { return row }}, splitmix.New(1)
			for row := range w.codes {
				if w.codes[row] = source.Uint64(); scattered {
					w.ids, w.id = append(w.ids, splitmix.Mix(uint64(row))), splitmix.Mix
				}
			}
			body(b, w)
		})
	}
}

func (w *workload) plain(b *testing.B) *index.Index {
	ix, err := index.Build(b.Context(), w.codes, w.ids, options)
	check(b, err)
	return ix
}

// durable returns an index of the codes in a new folder.
func (w *workload) durable(b *testing.B) (ix *index.Index, dir string) {
	dir, built := b.TempDir(), w.plain(b)
	check(b, built.Save(filepath.Join(dir, "start.coverlsh")))
	check(b, built.Close())
	ix, err := index.OpenDurable(dir, options)
	check(b, err)
	return ix, dir
}

// A writer puts new codes under random ids, of which half are new.
type writer struct {
	*workload
	ix     *index.Index
	source *splitmix.Source
	code   [1]uint64
}

func (w *workload) writer(ix *index.Index) *writer {
	return &writer{workload: w, ix: ix, source: splitmix.New(2)}
}

func (w *writer) put() error {
	w.code[0] = w.source.Uint64()
	return w.ix.Put(w.id(uint64(w.source.IntN(2*len(w.codes)))), w.code[:])
}

func (w *writer) putMany(b *testing.B, n int) {
	for range n {
		if err := w.put(); err != nil {
			b.Fatal(err)
		}
	}
}

func settle(ix *index.Index) {
	for ix.Usage().Merging {
		time.Sleep(100 * time.Microsecond)
	}
}

// copyFolder copies a folder at rest, as a kill would leave it: the last log is not synced.
func copyFolder(b *testing.B, from, to string) {
	entries, err := os.ReadDir(from)
	check(b, err)
	check(b, os.RemoveAll(to))
	check(b, os.Mkdir(to, 0o777))
	for _, entry := range entries {
		old, name := filepath.Join(from, entry.Name()), filepath.Join(to, entry.Name())
		if filepath.Ext(name) == ".segment" {
			check(b, os.Link(old, name))
		} else if !entry.IsDir() {
			data, err := os.ReadFile(old)
			check(b, err)
			check(b, os.WriteFile(name, data, 0o666))
		}
	}
}
