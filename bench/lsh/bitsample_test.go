package lsh

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/dataset"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/bitsample"
)

// A codeProblem is codes, queries and a radius.
type codeProblem struct {
	name         string
	bits, radius int
	load         func() (base, queries []uint64)
}

// uniformCodes plants each query at exactly the radius from a code.
func uniformCodes(bits, radius int) codeProblem {
	return codeProblem{fmt.Sprintf("uniform%d-r%d", bits, radius), bits, radius, func() (base, queries []uint64) {
		random, words := rand.New(rand.NewPCG(3, uint64(bits))), bits/64
		base = make([]uint64, pick(100_000, 1_000_000)*words)
		for i := range base {
			base[i] = random.Uint64()
		}
		for range manyQueries() {
			query := slices.Clone(base[random.IntN(len(base)/words)*words:][:words])
			for _, bit := range random.Perm(bits)[:radius] {
				query[bit/64] ^= 1 << (bit % 64)
			}
			queries = append(queries, query...)
		}
		return base, queries
	}}
}

func codeProblems() []codeProblem {
	if testing.Short() {
		return []codeProblem{uniformCodes(64, 3)}
	}
	all := []codeProblem{uniformCodes(64, 3), uniformCodes(64, 8), uniformCodes(128, 10), uniformCodes(256, 31)}
	for _, p := range []codeProblem{{"simhash64", 64, 3, nil}, {"phash64", 64, 8, nil}, {"orb256", 256, 31, nil}} {
		base, queries := dataFile("codes/"+p.name+".base.npy"), dataFile("codes/"+p.name+".queries.npy")
		p.load = func() ([]uint64, []uint64) {
			return must(dataset.Read(base)).Codes, must(dataset.Read(queries)).Codes
		}
		if base != "" && queries != "" {
			all = append(all, p)
		}
	}
	return all
}

func (p codeProblem) covering() *searcher {
	base, queries := p.load()
	ix, words := must(index.Build(context.Background(), base, nil, index.Options{Bits: p.bits, Radius: p.radius})), p.bits/64
	s := newSearcher(len(queries)/words, func(dst []index.Match, i int) ([]index.Match, error) {
		return ix.Within(dst, queries[i*words:][:words], p.radius)
	}, func(m index.Match) uint64 { return m.ID })
	s.exact, s.tables, s.memory = true, ix.Plan().Tables, ix.Plan().Memory
	s.work = func(i int) (int, int) {
		stats := must(ix.Explain(queries[i*words:][:words], p.radius))
		return stats.Probes, stats.Candidates + stats.Scanned
	}
	return s
}

func (p codeProblem) bitsample(recall float64) *searcher {
	base, queries := p.load()
	ix, words := must(bitsample.Build(context.Background(), base, nil, bitsample.Options{Bits: p.bits, Radius: p.radius, Recall: recall})), p.bits/64
	s := newSearcher(len(queries)/words, func(dst []bitsample.Match, i int) ([]bitsample.Match, error) {
		return ix.Within(dst, queries[i*words:][:words], p.radius)
	}, func(m bitsample.Match) uint64 { return m.ID })
	s.tables, s.memory = ix.Plan().Tables, ix.Plan().Memory
	s.work = func(i int) (int, int) {
		stats := must(ix.Explain(queries[i*words:][:words], p.radius))
		return stats.Probes, stats.Candidates + stats.Scanned
	}
	return s
}

// BenchmarkBitSample gives both schemes the default budget, and lets each tune itself.
func BenchmarkBitSample(b *testing.B) {
	for _, p := range codeProblems() {
		p.load = sync.OnceValues(p.load)
		name, covering := "op=Within/size="+p.name, sync.OnceValue(p.covering)
		truth := sync.OnceValue(func() [][]uint64 { return covering().answers(covering().queries) })
		runSearch(b, name+"/impl=covering", covering, truth)
		for _, percent := range []float64{90, 99, 99.9} {
			runSearch(b, fmt.Sprintf("%s/impl=bitsample-%g%%", name, percent), func() *searcher { return p.bitsample(percent / 100) }, truth)
		}
	}
}
