package index

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/coverlsh/coverlsh/index"
)

// BenchmarkHostile times queries on which tables cannot help, beside the scan.
func BenchmarkHostile(b *testing.B) {
	n := 1_000_000
	if testing.Short() {
		n /= 10
	}
	for _, width := range []struct{ bits, radius int }{{64, 3}, {256, 31}} {
		radiusOf := func(radius int) func(*testing.B, *index.Index) search {
			return func(b *testing.B, ix *index.Index) search { return within(b, ix, radius) }
		}
		k := func(k int) func(*testing.B, *index.Index) search {
			return func(b *testing.B, ix *index.Index) search { return nearest(b, ix, k) }
		}
		for _, c := range []struct {
			name          string
			share, spread int // the percentage of codes in one cluster, and their distance from its centre
			search        func(*testing.B, *index.Index) search
		}{
			{"AllEqual", 100, 0, radiusOf(width.radius)},
			{"AllEqualK100", 100, 0, k(100)},
			{"Cluster", 100, width.radius + 1, radiusOf(width.radius)},
			{"ClusterK100", 100, width.radius + 1, k(100)},
			{"ClusterK1", 100, width.radius + 1, k(1)},
			{"TenthInCluster", 10, width.radius + 1, radiusOf(width.radius)},
			{"HalfRadius", 0, 0, radiusOf(width.bits / 2)},
			{"K2", 0, 0, k(2)},
			{"K100", 0, 0, k(100)},
			{"K10000", 0, 0, k(10000)},
		} {
			if testing.Short() && width.bits > 64 {
				continue
			}
			b.Run(fmt.Sprintf("op=%s/size=%d/%s", c.name, width.bits, best()), func(b *testing.B) {
				w := source{bits: width.bits, radius: width.radius, n: n, queries: 10}.uniform(b)
				w.cluster(c.share, c.spread)
				w.versus(b, c.search(b, w.build(b, w.options())), c.search(b, w.scanner(b)), "scan")
			})
		}
	}
}

// cluster moves a percentage of the codes, and then all queries, round one centre.
func (w *workload) cluster(share, spread int) {
	rng := rand.New(rand.NewPCG(1, 2))
	centre := randomWords(rng, w.words)
	for row := range w.rows() {
		if rng.IntN(100) < share {
			copy(w.code(row), centre)
			flip(rng, w.code(row), spread)
		}
	}
	for i := 0; share > 0 && i < w.count(); i++ {
		copy(w.query(i), centre)
		flip(rng, w.query(i), max(spread/2, 1))
	}
}
