package index

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/segment"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/verify"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

const (
	// A subset is made if it has at most one in subsetRatio of the rows, by a sample of
	// subsetSample. A filter that keeps more hardly slows a scan.
	subsetRatio, subsetSample = 8, 256
	// One call of a filter costs about as much as a shared scan of so many words.
	subsetQueryWords = 64
)

// A subset is a copy of the rows that a strict filter keeps, for the scans of one batch.
type subset struct {
	once  sync.Once
	made  atomic.Bool
	all   int // the rows that it was taken from
	rows  []uint32
	codes []uint64
}

// share returns the part of the rows that a scan will read, as far as that is known.
func (s *subset) share() float64 {
	if !s.made.Load() {
		return 1
	}
	return float64(len(s.rows)) / float64(s.all)
}

// narrow returns what to scan in place of the given rows, and where to emit its hits.
func (s *subset) narrow(from segment.Rows, emit segment.Emit) (segment.Rows, segment.Emit) {
	if s.once.Do(func() { s.made.Store(s.take(from)) }); !s.made.Load() {
		return from, emit
	}
	return segment.Rows{Codes: s.codes, Words: from.Words, Unranked: from.Unranked}, func(query int, hits []verify.Hit) {
		for i, hit := range hits {
			hits[i] = verify.NewHit(int(s.rows[hit.Row()]), hit.Distance())
		}
		emit(query, hits)
	}
}

// take reports whether the rows to keep are few enough to copy.
func (s *subset) take(from segment.Rows) bool {
	s.all = len(from.Codes) / from.Words
	if s.all < subsetSample {
		return false
	}
	kept := 0
	for i := range uint64(subsetSample) {
		if from.Keep(int(splitmix.Mix(i) % uint64(s.all))) {
			kept++
		}
	}
	if kept > subsetSample/subsetRatio {
		return false
	}
	s.rows = make([]uint32, 0, (kept+1)*(s.all/subsetSample))
	for row := range s.all {
		if from.Keep(row) {
			s.rows = append(s.rows, uint32(row))
		}
	}
	s.codes, _ = setup.Gather(context.Background(), 1, from.Codes, from.Words, s.rows) // cannot be cancelled
	return true
}
