package index

import (
	"path/filepath"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/dataset"
	"github.com/coverlsh/coverlsh/bench/internal/library/tree"
)

// BenchmarkSmall times small, wide and skewed sets, where tables gain least.
func BenchmarkSmall(b *testing.B) {
	const all = 0
	for _, c := range []struct {
		name string
		load func(*testing.B) *workload
	}{
		{"vpdq", heldOut("public/vpdq/*.txt", 31)},
		{"orb256-60k", source{name: "orb256", bits: 256, radius: 31, queries: 2000}.first(60_000)},
		{"text1024", source{name: "text1024", bits: 1024, radius: 100, queries: 200}.first(all)},
		{"maccs166", heldOut("public/chebi_maccs166.fps", 5)},
		{"uniform64-10k", source{bits: 64, radius: 3, n: 10_000, queries: 10_000}.uniform},
	} {
		b.Run("op=Within/size="+c.name, func(b *testing.B) {
			w := c.load(b)
			w.versusRelease(b, singly, defaultBudget, defaultBudget)
			b.Run("vs=scan", func(b *testing.B) {
				w.compare(b, singly, w.ours(b, defaultBudget), tree.Adapt(w.scanner(b)), "scan")
			})
		})
	}
}

// first loads so many of the source's codes, or all for zero.
func (s source) first(rows int) func(*testing.B) *workload {
	return func(b *testing.B) *workload {
		if !s.onDisk() {
			b.Skip("the data folder lacks", s.name)
		}
		w := s.read(b)
		if rows > 0 {
			w.codes = w.codes[:min(rows, w.rows())*w.words]
		}
		return w
	}
}

// heldOut loads the data files that match a pattern, with every tenth code as a query.
func heldOut(pattern string, radius int) func(*testing.B) *workload {
	return func(b *testing.B) *workload {
		paths, err := filepath.Glob(dataPath(pattern))
		check(b, err)
		if len(paths) == 0 {
			b.Skip("the data folder lacks", pattern)
		}
		first, err := dataset.Read(paths[0])
		check(b, err)
		s, codes := source{bits: first.Bits, radius: radius}, first.Codes
		for _, path := range paths[1:] {
			codes = append(codes, s.readFile(b, path)...)
		}
		return s.holdOut(codes, 10)
	}
}
