package index

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

const (
	// A filter is strict if it keeps at most one in subsetRatio of a sample. One that keeps more
	// hardly slows a scan.
	subsetRatio, subsetSample = 8, 256
	// filterWords is how many words a shared scan compares in the time of one call of a filter.
	filterWords = 64
)

// A subset is a copy of the codes that a strict filter keeps in one piece, which the first scan
// of a batch makes for all the others.
type subset struct {
	piece *piece
	keep  func(id uint64) bool
	share float64 // of the rows, by the sample
	setup float64 // of making it, for each query, as a share of a scan

	once  sync.Once
	made  atomic.Bool
	rows  []uint32
	codes []uint64
}

// newSubset returns nil unless one would pay for queries of so many words in all.
func newSubset(p *piece, keep func(uint64) bool, queryWords int) *subset {
	if keep == nil || queryWords < filterWords || p.Rows < subsetRatio*subsetSample {
		return nil
	}
	kept := 0
	for i := range uint64(subsetSample) {
		if p.Keeps(int(splitmix.Mix(i)%uint64(p.Rows)), keep) {
			kept++
		}
	}
	if kept > subsetSample/subsetRatio {
		return nil
	}
	return &subset{piece: p, keep: keep, share: float64(kept+1) / subsetSample, setup: filterWords / float64(queryWords)}
}

// cost returns that of a scan, as a share of one of the whole piece.
func (s *subset) cost() float64 {
	switch {
	case s == nil:
		return 1
	case s.made.Load():
		return s.share
	}
	return s.share + s.setup
}

// narrow returns what to scan in place of the piece's rows, and where to emit its hits.
func (s *subset) narrow(from segment.Rows, emit segment.Emit) (segment.Rows, segment.Emit) {
	if s == nil {
		return from, emit
	}
	if s.once.Do(func() { s.take(from.Words) }); !s.made.Load() { // the filter has panicked on another goroutine
		return from, emit
	}
	return segment.Rows{Codes: s.codes, Words: from.Words, Unranked: from.Unranked}, func(query int, hits []verify.Hit) {
		for i, hit := range hits {
			hits[i] = verify.NewHit(int(s.rows[hit.Row()]), hit.Distance())
		}
		emit(query, hits)
	}
}

func (s *subset) take(words int) {
	p, keep := s.piece, s.keep
	rows := make([]uint32, 0, int(s.share*float64(p.Rows)))
	for row := range p.Rows {
		if !p.Dead(row) && keep(p.ID(row)) {
			rows = append(rows, uint32(row))
		}
	}
	s.rows = rows
	s.codes, _ = rules.Gather(context.Background(), 1, viewOf(p).Seen(), words, rows) // cannot be cancelled
	s.made.Store(true)
}
