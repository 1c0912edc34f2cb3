package tanimoto

import "github.com/coverlsh/coverlsh/index/internal/exact/planes"

// stripGrowth is the blocks in the first strip of a search for the k nearest, and the factor by which its strips grow.
const stripGrowth = 4

// findFrozen appends a frozen piece's answer to a request.
//
// It works outwards from the codes with as many ones as the query, which can be the most similar.
// Where k limits the answer, it takes short strips at first, as they raise the threshold fastest.
func (s *search) findFrozen(dst []Match, p *piece, r request) []Match {
	set, best := p.Segment.planes, &s.best
	k := min(r.k, set.Rows)
	if k == 0 {
		return dst
	}
	set.Aim(&s.sieve, &s.query, r.code)
	if s.query.Ones == 0 {
		return appendFirst(dst, p, r)
	}
	home := min(set.FirstLane(s.query.Ones)/planes.BlockLanes, set.Blocks()-1)
	lo, hi := home, home // the blocks that are done
	strip := planes.StripBlocks
	if k < set.Rows {
		strip = stripGrowth
	}
	if k < set.Rows && r.threshold == 0 {
		s.start(p, home, k, r.keep)
		hi++
	} else {
		best.reset(k, set.Rows, r.threshold)
	}
	for up := false; ; up = !up {
		first, end := set.SimilarBlocks(&s.query, best.threshold)
		lo, hi = min(lo, end), max(hi, first)
		switch {
		case best.equal >= k:
			// Codes that equal the query lie from home upwards in order of row, so no later one is better.
			return best.appendTo(dst, &p.Segment.ids)
		case hi < end && (up || lo <= first):
			s.sift(p, hi, min(hi+strip, end), r.keep)
			hi += strip
		case lo > first:
			s.sift(p, max(lo-strip, first), lo, r.keep)
			lo -= strip
		default:
			return best.appendTo(dst, &p.Segment.ids)
		}
		strip = min(stripGrowth*strip, planes.StripBlocks)
	}
}

// appendFirst answers an empty query. All codes have a similarity of 0 to it, so the first rows win.
func appendFirst(dst []Match, p *piece, r request) []Match {
	if r.threshold > 0 {
		return dst
	}
	for row, found := 0, 0; row < p.Rows && found < r.k; row++ {
		if p.Keeps(row, r.keep) {
			dst = append(dst, Match{ID: p.Segment.ids.At(row)})
			found++
		}
	}
	return dst
}

// start ranks the first block of a search for the k nearest. To read out all its lanes takes
// longer than to sift it a few times, so it tries high thresholds first.
func (s *search) start(p *piece, block, k int, keep func(uint64) bool) {
	const first, step, last, mostK = 0.8, 0.8, 0.1, planes.BlockLanes / 8
	for threshold := first; ; threshold *= step {
		if threshold < last || k > mostK {
			threshold = 0
		}
		s.best.reset(k, p.Rows, threshold)
		s.sift(p, block, block+1, keep)
		if len(s.best.hits) >= k || threshold == 0 {
			return
		}
	}
}

// sift ranks the codes of some blocks that reach the ranking's threshold, and are alive and kept.
func (s *search) sift(p *piece, first, end int, keep func(uint64) bool) {
	set, best := p.Segment.planes, &s.best
	keepsAll := keep == nil && p.AllAlive()
	for _, f := range set.SiftSimilar(&s.sieve, &s.query, first, end, best.threshold) {
		common, union := f.Overlap(&s.query)
		similarity := planes.Similarity(common, union)
		if similarity < best.threshold || similarity > 1 { // only damage makes it greater than 1
			continue
		}
		if row := set.Row(int(f.Lane)); keepsAll || p.Keeps(row, keep) {
			best.add(similarity, union, row)
		}
	}
}
