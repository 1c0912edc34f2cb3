package index_test

import (
	"flag"
	"fmt"
	mathbits "math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

var (
	randomQueries = flag.Int("queries", 1000, "the queries of TestRandomQueries on each back end")
	randomWords   = flag.Int("words", 60_000, "about the most words of codes in a set of TestRandomQueries")
	randomGrowing = flag.Bool("growing", false, "have TestRandomQueries catch every index in mid-growth, and not only some")
	randomSeed    = flag.Uint64("seed", 0, "the seed of TestRandomQueries")
)

// randomSet draws a width, a radius, a size and a kind of data.
func randomSet(rng *rand.Rand) (s *set, radius int) {
	bits := []int{64, 64, 128, 256, 1 + rng.IntN(64), 1 + rng.IntN(300), 1 + rng.IntN(1100)}[rng.IntN(7)]
	s, radius = newSet(bits, rng.Uint64()), rng.IntN(2+bits/(8+rng.IntN(16)))
	centre, mask := s.random(), s.random()
	fresh := []func() []uint64{
		s.random,
		s.random,
		func() []uint64 { return s.near(centre, bits/4) },
		func() []uint64 { // half the bits are constant
			code := s.random()
			for i := range code {
				code[i] |= mask[i]
			}
			return code
		},
		func() []uint64 { // a tenth are in one tight cluster
			if rng.IntN(10) == 0 {
				return s.near(centre, radius+1)
			}
			return s.random()
		},
	}[rng.IntN(5)]
	n := 1000 + rng.IntN(scaled(*randomWords)/s.words)
	if rng.IntN(2) == 0 { // a narrow posting's row takes another bit just above a power of two
		n = 1<<(mathbits.Len(uint(n))-1) - 1 + rng.IntN(3)
	}
	return s.fill(n, radius, fresh), radius
}

// randomIndex builds or grows s within a random budget. Some indexes go through a file, and
// some take changes, which s takes too.
func randomIndex(t *testing.T, rng *rand.Rand, s *set, radius int) *index.Index {
	opts := randomOptions(rng, s, radius)
	var ix *index.Index
	if *randomGrowing || rng.IntN(3) == 0 {
		ix = s.grow(t, opts)
	} else {
		ix = s.build(t, opts)
	}
	if !*randomGrowing && rng.IntN(4) == 0 {
		ix = open(t, fileOf(t, t.TempDir(), bytesOf(t, ix)), index.OpenOptions{})
	}
	s.changeAtRandom(t, rng, ix, radius)
	return ix
}

func randomOptions(rng *rand.Rand, s *set, radius int) index.Options {
	opts := index.Options{Radius: radius, Seed: rng.Uint64(), Workers: 1 + rng.IntN(4)}
	if rng.IntN(4) == 0 {
		opts.Nearest = 1 + rng.IntN(5)
	}
	if rng.IntN(3) > 0 {
		opts.MaxMemory = 2048 + int64(s.len()*(8*s.words+8+rng.IntN(8<<rng.IntN(7))))
	}
	return opts
}

func (s *set) changeAtRandom(t *testing.T, rng *rand.Rand, ix *index.Index, radius int) {
	for id := range uint64(rng.IntN(3) / 2 * rng.IntN(3000)) {
		if row := rng.IntN(s.len()); rng.IntN(4) == 0 {
			ix.Delete(s.ids[row])
			s.remove(row)
		} else {
			code := s.query(radius)
			must(t, ix.Add(id, code))
			s.append(id, code)
		}
	}
}

// TestRandomQueries compares queries with a scan across widths, radii, data, budgets
// and back ends. Its flags make it as long as wanted.
func TestRandomQueries(t *testing.T) {
	rng, total := rand.New(rand.NewPCG(*randomSeed, 8)), scaled(*randomQueries)
	onTables := 0
	backendtest.Each(t, func(t *testing.T) {
		each := min(total/8+1, 500)
		for done := 0; done < total && !t.Failed(); done += each {
			s, built := randomSet(rng)
			t.Run(fmt.Sprintf("bits=%d/radius=%d", s.bits, built), func(t *testing.T) {
				ix := randomIndex(t, rng, s, built)
				check := func() {
					for _, radius := range []int{built, built, rng.IntN(built + 1), built + 1 + rng.IntN(2)} {
						onTables += s.checkBatch(t, ix, radius, (each+3)/4)
					}
					s.check(t, ix, built, each/50)
				}
				if *randomGrowing || rng.IntN(3) == 0 {
					s.checkMidGrowth(t, ix, func() []uint64 { return s.query(2 * built) }, check)
				} else {
					check()
				}
			})
		}
	})
	if t.Logf("%d queries were answered by tables", onTables); onTables == 0 {
		t.Error("every query scanned")
	}
}

// checkBatch compares Within and WithinBatch with the reference, and returns how many
// of the queries did not scan all the codes.
func (s *set) checkBatch(t *testing.T, ix *index.Index, radius, n int) (onTables int) {
	var queries []uint64
	for range n {
		queries = append(queries, s.query(radius)...)
	}
	lists, err := ix.WithinBatch(t.Context(), nil, queries, radius)
	must(t, err)
	for i, query := range slices.Collect(slices.Chunk(queries, s.words)) {
		want := s.within(query, radius, nil)
		got, err := ix.Within(nil, query, radius)
		same(t, "Within", got, err, want)
		same(t, "WithinBatch", lists[i], nil, want)
		if stats, _ := ix.Explain(query, radius); stats.Probes > 0 && stats.Scanned < s.len() {
			onTables++
		}
	}
	return onTables
}
