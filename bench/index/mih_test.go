package index

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/library"
	"github.com/coverlsh/coverlsh/bench/internal/matches"
	"github.com/coverlsh/coverlsh/bench/internal/mih"
)

// mihShapes returns those that fit our default budget, unless one is far dearer on
// paper than another.
func (w *workload) mihShapes() (shapes []mih.Shape) {
	const slack = 5
	least := math.Inf(1)
	for tables := (w.bits + mih.MaxWidth - 1) / mih.MaxWidth; tables <= w.radius+1; tables++ {
		s := mih.Shape{Bits: w.bits, Radius: w.radius, Tables: tables}
		if work, bytes := s.Estimate(w.rows()); bytes <= float64(w.defaultMemory()) {
			shapes, least = append(shapes, s), min(least, work)
		}
	}
	return slices.DeleteFunc(shapes, func(s mih.Shape) bool {
		work, _ := s.Estimate(w.rows())
		return work > slack*least
	})
}

func (w *workload) mihPeers() (peers []*peer) {
	for _, s := range w.mihShapes() {
		peers = append(peers, &peer{impl: "mih", tables: s.Tables, build: func(*testing.B) library.Index {
			return mihIndex{mih.New(w.codes, s), w.words}
		}})
	}
	return peers
}

// An mihIndex answers at the radius that it was built for, and leaves its matches unsorted.
type mihIndex struct {
	*mih.Index
	words int
}

func (ix mihIndex) Singly(queries []uint64, _ int) (d matches.Digest, _ error) {
	for i := 0; len(queries) > 0; i, queries = i+1, queries[ix.words:] {
		for _, m := range ix.Search(queries[:ix.words]) {
			d.Add(i, uint64(m.Row), int(m.Distance))
		}
	}
	return d, nil
}

func (ix mihIndex) Batch(_ context.Context, queries []uint64, radius int) (matches.Digest, error) {
	return ix.Singly(queries, radius)
}
