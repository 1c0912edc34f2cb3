package index

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cover"
)

// sweep returns other options within the default budget: the planner's own at
// smaller budgets, and balanced families with parts of nearly equal radii, both
// those that cover the radius and those that must probe more keys.
func (w *workload) sweep(b *testing.B) (all []index.Options) {
	budget := max(256<<20, 16*8*int64(len(w.codes)))
	for _, divisor := range []int64{2, 4} {
		opts := w.options()
		opts.MaxMemory = budget / divisor
		all = append(all, opts)
	}
	seen := map[string]bool{}
	try := func(radii []int) {
		tables := 0
		for _, radius := range radii {
			tables += 2<<radius - 1
		}
		if name := fmt.Sprint(radii); !seen[name] && int64(tables)*int64(w.rows())*6 < budget && tables < 300 {
			family, err := cover.New(cover.Params{Bits: w.bits, Radii: radii, Balanced: true})
			check(b, err)
			opts := w.options()
			opts.Family, seen[name] = family, true
			all = append(all, opts)
		}
	}
	needed := w.radius + 1
	for share := 1; share <= min(needed, 5); share++ {
		for _, parts := range []int{max(needed/share, 1), (needed + share - 1) / share} {
			radii := make([]int, parts)
			for i := range radii {
				radii[i] = (needed+i)/parts - 1
			}
			try(radii)
			if largest := radii[parts-1]; largest > 0 { // with one flip
				try(slices.Repeat([]int{largest - 1}, parts))
			}
		}
	}
	return all
}

// BenchmarkPlanner times the planner's choice beside the best of a sweep.
func BenchmarkPlanner(b *testing.B) {
	if testing.Short() {
		b.Skip("builds hundreds of indexes")
	}
	b.Run("op=Within", func(b *testing.B) {
		eachWorkload(b, func(b *testing.B, w *workload) {
			b.Run(best(), func(b *testing.B) {
				w.versus(b, within(b, w.build(b, w.options()), w.radius), within(b, w.bestOfSweep(b), w.radius), "sweep")
			})
		})
	})
}

func (w *workload) bestOfSweep(b *testing.B) (winner *index.Index) {
	least := time.Duration(math.MaxInt64)
	consider := func(ix *index.Index) {
		// A few queries rule out the hopeless. The others get the best of three passes.
		s, start := within(b, ix, w.radius), time.Now()
		if w.digest(s, w.count()/100); time.Since(start) > least/10 {
			return
		}
		fastest := time.Duration(math.MaxInt64)
		for pass := 0; pass < 3 && (pass == 0 || fastest/2 < least); pass++ {
			start := time.Now()
			w.agree(b, w.digest(s, w.count()))
			fastest = min(fastest, time.Since(start))
		}
		if testing.Verbose() {
			fmt.Printf("# %9v  %v\n", fastest/time.Duration(w.count()), ix.Plan())
		}
		if fastest < least {
			least, winner = fastest, ix
		}
	}
	for _, opts := range w.sweep(b) {
		opts.Workers = 0
		if ix, err := index.Build(b.Context(), w.codes, nil, opts); err == nil { // some do not fit
			consider(ix)
		}
	}
	consider(w.scanner(b))
	return winner
}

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
		hundred := func(b *testing.B, ix *index.Index) search { return nearest(b, ix, 100) }
		for _, c := range []struct {
			name          string
			share, spread int // the percentage of codes in one cluster, and their distance from its centre
			search        func(*testing.B, *index.Index) search
		}{
			{"AllEqual", 100, 0, radiusOf(width.radius)},
			{"AllEqualK100", 100, 0, hundred},
			{"Cluster", 100, width.radius + 1, radiusOf(width.radius)},
			{"ClusterK100", 100, width.radius + 1, hundred},
			{"TenthInCluster", 10, width.radius + 1, radiusOf(width.radius)},
			{"HalfRadius", 0, 0, radiusOf(width.bits / 2)},
			{"K100", 0, 0, hundred},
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
		flip(rng, w.query(i), spread/2)
	}
}
