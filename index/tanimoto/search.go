package tanimoto

import (
	"sync"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
)

// A search is a hold on an index's contents, with the scratch space for one query at a time.
type search struct {
	*contents
	ticket uint32

	sieve planes.Sieve
	query planes.Query
	best  ranking
}

var (
	tickets  atomic.Uint32
	searches = sync.Pool{New: func() any { return &search{ticket: tickets.Add(1)} }}
)

// newSearch returns a search of contents that the caller holds until it leaves.
func newSearch(c *contents) *search {
	s := searches.Get().(*search)
	s.contents = c
	return s
}

func (s *search) leave() {
	s.contents = nil
	searches.Put(s)
}

// begin holds the contents until the search's release.
func (ix *Index) begin() (*search, error) {
	s := newSearch(ix.current.Load())
	if s.contents == nil || (s.file.Mapping != nil && !s.file.Mapping.Enter(s.ticket)) {
		s.leave()
		return nil, ErrClosed
	}
	return s, nil
}

func (s *search) release() {
	if s.file.Mapping != nil {
		s.file.Mapping.Leave(s.ticket)
	}
	s.leave()
}

// find appends the codes to keep that reach the threshold or, with a threshold of 0, the first k.
//
// It works outwards from the codes with as many ones as the query, which can be the most similar.
// Where k limits the answer, it takes short strips at first, as they raise the threshold fastest.
func (s *search) find(dst []Match, code []uint64, threshold float64, k int, keep func(uint64) bool) []Match {
	p, best := s.planes, &s.best
	if k = min(k, p.Rows); k == 0 {
		return dst
	}
	p.Aim(&s.sieve, &s.query, code)
	home, strip := min(p.FirstLane(s.query.Ones)/planes.BlockLanes, p.Blocks()-1), planes.StripBlocks
	lo, hi := home, home
	if k < p.Rows {
		s.start(home, k, keep)
		hi, strip = home+1, stripGrowth
	} else {
		best.reset(k, p.Rows, threshold)
	}
	for up := false; ; up = !up {
		first, end := p.SimilarBlocks(&s.query, best.threshold)
		switch lo, hi = min(lo, end), max(hi, first); {
		case hi < end && (up || lo <= first):
			s.sift(hi, min(hi+strip, end), keep)
			hi += strip
		case lo > first:
			s.sift(max(lo-strip, first), lo, keep)
			lo -= strip
		default:
			return best.appendTo(dst, &s.ids)
		}
		strip = min(stripGrowth*strip, planes.StripBlocks)
	}
}

const stripGrowth = 4

// start ranks the first block of a search for the k nearest. To read out all its lanes takes
// longer than to sift it a few times, so it tries high thresholds first.
func (s *search) start(block, k int, keep func(uint64) bool) {
	const first, step, last, mostK = 0.8, 0.8, 0.1, planes.BlockLanes / 8
	for threshold := first; ; threshold *= step {
		if threshold < last || k > mostK {
			threshold = 0
		}
		s.best.reset(k, s.planes.Rows, threshold)
		if s.sift(block, block+1, keep); len(s.best.hits) >= k || threshold == 0 {
			return
		}
	}
}

func (s *search) sift(first, end int, keep func(uint64) bool) {
	p, best := s.planes, &s.best
	for _, f := range p.SiftSimilar(&s.sieve, &s.query, first, end, best.threshold) {
		common, union := f.Overlap(&s.query)
		// Only damage makes a similarity greater than 1.
		if similarity := planes.Similarity(common, union); similarity >= best.threshold && similarity <= 1 {
			if row := p.Row(int(f.Lane)); keep == nil || keep(s.ids.At(row)) {
				best.add(similarity, union, row)
			}
		}
	}
}
