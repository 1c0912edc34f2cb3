package index

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/faiss"
	"github.com/coverlsh/coverlsh/bench/internal/library"
	"github.com/coverlsh/coverlsh/bench/internal/matches"
	"github.com/coverlsh/coverlsh/index"
)

// faissSettings returns the exact settings that are worth a try:
// for each number of flips the fewest hashes, unless that is far dearer on paper
// than another.
func (w *workload) faissSettings() (settings []faiss.Setting) {
	cost := func(s faiss.Setting) float64 {
		width, probes, ways := w.bits/s.Hashes, 0.0, 1.0
		for f := range s.Flips + 1 {
			probes, ways = probes+ways, ways*float64(width-f)/float64(f+1)
		}
		return float64(s.Hashes) * probes * (1 + math.Ldexp(float64(w.rows()), -width))
	}
	least := math.Inf(1)
	for flips := range 5 {
		hashes := w.radius/(flips+1) + 1
		if s := (faiss.Setting{Hashes: hashes, Flips: w.radius / hashes}); w.bits/hashes <= 48 && !slices.Contains(settings, s) {
			settings, least = append(settings, s), min(least, cost(s))
		}
	}
	return slices.DeleteFunc(settings, func(s faiss.Setting) bool { return cost(s) > 10*least })
}

// faissPeers returns none without the tag faiss. No budget limits them.
func (w *workload) faissPeers() (peers []*peer) {
	if !faiss.Present {
		return nil
	}
	for _, s := range w.faissSettings() {
		peers = append(peers, &peer{impl: "faiss", tables: s.Hashes, build: func(b *testing.B) library.Index {
			codes, err := index.ToBytes(nil, w.codes, w.bits)
			check(b, err)
			return &faissIndex{Index: faiss.New(w.bits, s, codes), bits: w.bits}
		}})
	}
	return peers
}

type faissIndex struct {
	*faiss.Index
	bits   int
	packed []byte
}

func (ix *faissIndex) Singly(queries []uint64, radius int) (matches.Digest, error) {
	return ix.search(queries, radius, 1)
}

// Batch has room for all the queries of a workload, and cuts a join into pieces.
func (ix *faissIndex) Batch(_ context.Context, queries []uint64, radius int) (matches.Digest, error) {
	return ix.search(queries, radius, 10_000)
}

// search packs the queries anew, which takes nanoseconds beside FAISS's microseconds.
func (ix *faissIndex) search(queries []uint64, radius, batch int) (d matches.Digest, err error) {
	if ix.packed, err = index.ToBytes(ix.packed[:0], queries, ix.bits); err != nil {
		return d, err
	}
	return ix.Search(ix.packed, radius, batch), nil
}
