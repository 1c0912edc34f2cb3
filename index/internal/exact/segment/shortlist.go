package segment

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
)

// All is the k of a search that wants every hit within its radius.
const All = math.MaxInt

// An order says what is known about the rows that a search offers.
type order int

const (
	ascending order = 0      // each is later than all before it, and has a greater id
	shuffled  order = 1 << 0 // they come in any order, and perhaps again
	unranked  order = 1 << 1 // a later row may have a smaller id, and so win a tie
)

// A shortlist gathers the k best hits of a search, among others that have since been beaten.
type shortlist struct {
	hits []verify.Hit
	bar  verify.Hit // only a lesser hit can still be among the best
	k    int
	full int // the number of hits at which it is time to settle
}

func (l *shortlist) reset(k, radius int) {
	*l = shortlist{hits: l.hits[:0], bar: verify.NewHit(0, radius+1), k: k, full: k}
}

// trim lets go of the memory of a long list, which each job of a Scanner would otherwise come to keep.
func (l *shortlist) trim() {
	if cap(l.hits) > 2*mostHits/BatchQueries {
		l.hits = nil
	}
}

// radius returns the greatest distance at which a row from the given one on could enter.
func (l *shortlist) radius(row int) int {
	if row < l.bar.Row() {
		return l.bar.Distance()
	}
	return l.bar.Distance() - 1
}

// offer adds a hit if it passes the bar and is kept. It reports whether it is time to settle.
func (l *shortlist) offer(hit verify.Hit, keep Keep) bool {
	if hit < l.bar && (keep == nil || keep(hit.Row())) {
		l.hits = append(l.hits, hit)
	}
	return len(l.hits) >= l.full
}

// stale reports whether the hits are few enough to settle at any pause.
func (l *shortlist) stale() bool { return len(l.hits) > l.k && len(l.hits) <= insertionLimit }

// settle sorts the hits, whose rows are below the given number, drops those past the k-th
// and lowers the bar.
func (l *shortlist) settle(q *Query, o order, rows int) {
	if o&shuffled != 0 {
		l.hits = q.sortHits(l.hits, rows, l.bar.Distance())
	} else {
		q.sortByDistance(l.hits)
	}
	if len(l.hits) < l.k {
		l.full = max(l.k, len(l.hits)+len(l.hits)/2)
		return
	}
	kept := l.k
	if l.bar = l.hits[kept-1]; o&unranked != 0 {
		for l.bar = verify.NewHit(0, l.bar.Distance()+1); kept < len(l.hits) && l.hits[kept] < l.bar; {
			kept++
		}
	}
	l.hits, l.full = l.hits[:kept], kept+kept/2+1
}
