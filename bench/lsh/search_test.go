package lsh

import (
	"slices"
	"sync"
	"testing"
)

// A searcher is one index with its queries.
type searcher struct {
	queries int
	// within runs query i, and returns the number of matches.
	within func(i int) int
	// ids is within, but returns the ids.
	ids func(i int) []uint64
	// work returns the probes of query i, and the items that it compared. It may be nil.
	work   func(i int) (probes, compared int)
	tables int
	memory int64
	exact  bool
}

// newSearcher wraps an index's Within, whatever its type of match.
func newSearcher[M any](queries int, within func(dst []M, i int) ([]M, error), id func(M) uint64) *searcher {
	var dst []M
	s := &searcher{queries: queries, within: func(i int) int {
		dst = must(within(dst[:0], i))
		return len(dst)
	}}
	s.ids = func(i int) (ids []uint64) {
		s.within(i)
		for _, m := range dst {
			ids = append(ids, id(m))
		}
		return ids
	}
	return s
}

// The shapes of the vector indexes' own types.
type (
	vectorMatch = struct {
		ID       uint64
		Distance float64
	}
	vectorStats = struct{ Probes, Candidates, Scanned, Matches int }
)

// cloudSearcher wraps the methods of a vector index.
func cloudSearcher[M ~vectorMatch, S ~vectorStats](c cloud, within func([]M, []float32) ([]M, error), explain func([]float32) (S, error)) *searcher {
	s := newSearcher(len(c.queries)/c.dim, func(dst []M, i int) ([]M, error) { return within(dst, c.query(i)) },
		func(m M) uint64 { return vectorMatch(m).ID })
	s.work = func(i int) (int, int) {
		stats := vectorStats(must(explain(c.query(i))))
		return stats.Probes, stats.Candidates + stats.Scanned
	}
	return s
}

// answers returns the ids for the first n queries.
func (s *searcher) answers(n int) [][]uint64 {
	all := make([][]uint64, n)
	for i := range all {
		all[i] = s.ids(i)
	}
	return all
}

// metrics checks the answers against the truth, and returns what is not a time.
func (s *searcher) metrics(truth [][]uint64) map[string]float64 {
	var found, wanted, probes, compared int
	for i, ids := range s.answers(len(truth)) {
		for _, id := range ids {
			if !slices.Contains(truth[i], id) {
				panic("a match that the scan does not have")
			}
		}
		found, wanted = found+len(ids), wanted+len(truth[i])
		if s.work != nil {
			p, c := s.work(i)
			probes, compared = probes+p, compared+c
		}
	}
	if s.exact && found != wanted {
		panic("an exact search has missed")
	}
	queries := float64(len(truth))
	metrics := map[string]float64{"recall": float64(found) / float64(wanted), "matches/op": float64(wanted) / queries}
	if s.work != nil {
		metrics["probes/op"], metrics["compared/op"] = float64(probes)/queries, float64(compared)/queries
		metrics["tables"], metrics["MiB"] = float64(s.tables), float64(s.memory)/(1<<20)
	}
	return metrics
}

// runSearch times a searcher, which is built only if the benchmark is selected.
func runSearch(b *testing.B, name string, build func() *searcher, truth func() [][]uint64) {
	prepare := sync.OnceValues(func() (*searcher, map[string]float64) {
		s := build()
		return s, s.metrics(truth())
	})
	b.Run(name, func(b *testing.B) {
		s, metrics := prepare()
		for i := 0; b.Loop(); i++ {
			s.within(i % s.queries)
		}
		for unit, value := range metrics {
			b.ReportMetric(value, unit)
		}
	})
}
