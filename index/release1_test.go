package index_test

import (
	"bytes"
	"path/filepath"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// A release1Sample says what a file in testdata/release1 holds.
type release1Sample struct {
	opts  index.Options
	codes int
	id    func(row uint64) uint64
}

func idsFrom(first uint64) func(uint64) uint64 {
	return func(row uint64) uint64 { return first + row }
}

func scatteredID(row uint64) uint64 { return -row * 0x2545f4914f6cdd1d }

var release1Samples = map[string]release1Sample{
	"empty":             {index.Options{Bits: 64, Radius: 3}, 0, nil},
	"emptied":           {index.Options{Bits: 128, Radius: 2, Metadata: []byte("all deleted")}, 0, nil},
	"scan-1bit":         {index.Options{Bits: 1}, 9, idsFrom(0)},
	"scan-64bit":        {index.Options{Bits: 64, Radius: 20}, 50, idsFrom(0)},
	"scan-1000bit":      {index.Options{Bits: 1000, Radius: 100, Metadata: []byte("\x00\xff binary")}, 20, scatteredID},
	"tables-20bit":      {index.Options{Bits: 20, Radius: 1, Seed: 1 << 63}, 60, idsFrom(1<<64 - 60)},
	"tables-256bit":     {index.Options{Bits: 256, Radius: 2}, 40, scatteredID},
	"tables-planned":    {index.Options{Bits: 64}, 520, idsFrom(0)},
	"tables-unfiltered": {index.Options{Bits: 64, Radius: 1, MaxMemory: 10313}, 60, idsFrom(1000)},
	"changed":           {index.Options{Bits: 64, Radius: 2, Metadata: []byte("changed")}, 60, func(row uint64) uint64 { return 3 * row }},
}

// set makes the codes by arithmetic that cannot change. Of each four, two are
// equal and the others are near them.
func (sample release1Sample) set() *set {
	s := newSet(sample.opts.Bits, 1)
	for row := range sample.codes {
		code := make([]uint64, s.words)
		for w := range code {
			x := uint64(row/4*s.words+w+1) * 0x9e3779b97f4a7c15
			code[w] = (x ^ x>>32) * 0x9e3779b97f4a7c15
		}
		code[s.words-1] >>= 64*s.words - s.bits
		for flip := 1; flip < row%4; flip++ {
			bit := 37 * (row + flip) % s.bits
			code[bit/64] ^= 1 << (bit % 64)
		}
		s.codes, s.ids = append(s.codes, code...), append(s.ids, sample.id(uint64(row)))
	}
	return s
}

func (sample release1Sample) check(t *testing.T, s *set, ix *index.Index) {
	t.Helper()
	if got, want := ix.Options(), sample.opts; got.Bits != want.Bits || got.Radius != want.Radius || got.Nearest != 0 ||
		got.MaxMemory != want.MaxMemory || got.Seed != want.Seed || !bytes.Equal(got.Metadata, want.Metadata) {
		t.Fatalf("got %+v, want %+v", got, want)
	}
	s.checkContents(t, ix)
	s.check(t, ix, sample.opts.Radius, 3)
	s.check(t, ix, sample.opts.Radius+2, 3)
}

func TestRelease1FilesOpen(t *testing.T) {
	for name, sample := range release1Samples {
		t.Run(name, func(t *testing.T) {
			backendtest.Each(t, func(t *testing.T) {
				s := sample.set()
				for _, ix := range everyWay(t, filepath.Join("testdata", "release1", name+".coverlsh")) {
					sample.check(t, s, ix)
				}
			})
		})
	}
}

func TestRelease1FilesTakeChangesAndAreSavedInPlace(t *testing.T) {
	for name, sample := range release1Samples {
		t.Run(name, func(t *testing.T) {
			path := fileOf(t, t.TempDir(), readSample(t, filepath.Join("testdata", "release1", name+".coverlsh")))
			s, ix := sample.set(), open(t, path, index.OpenOptions{})
			s.add(s.random())
			must(t, ix.Add(s.ids[s.len()-1], s.code(s.len()-1)))
			if !ix.Delete(s.ids[0]) {
				t.Errorf("id %d is missing", s.ids[0])
			}
			s.ids, s.codes = s.ids[1:], slices.Clone(s.codes[s.words:])
			must(t, ix.Save(path))
			sample.check(t, s, open(t, path, index.OpenOptions{}))
		})
	}
}
