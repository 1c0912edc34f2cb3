package segment

import (
	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
)

const (
	// sharedBytes is how much of the planes several queries take turns on. It fits the L2 cache.
	sharedBytes = 512 << 10
	// A code that the planes let through costs as much as a scan of about 64 words. A query gives
	// up on them once those make an eighth of a scan, beyond what it takes to find any k codes.
	wordsPerFound, foundPerHit = 512, 16
)

// sift scans the blocks of the planes from first up to end. Each query starts on the strip with
// the codes that have as many ones as itself, as they give it the tightest radius.
func (s *Scanner) sift(q *Query, rows *Rows, first, end int) {
	p, strip := rows.Planes, planes.StripBlocks
	if len(s.jobs) > 1 {
		strip = min(max(sharedBytes/(p.Bits*planes.BlockLanes/8), 1), strip)
	}
	limit := (end-first)*planes.BlockLanes/wordsPerFound*rows.Words + 4*planes.BlockLanes
	var homes [BatchQueries]int
	for i := range s.jobs {
		j := &s.jobs[i]
		p.Aim(&s.sieve, &j.aim, s.code(i, rows.Words))
		j.found, j.byRows = 0, 3*j.aim.Ones > 2*p.Bits || (j.best.k > limit/2 && j.best.k < All)
		if homes[i] = -1; j.best.k == All || j.byRows || first == end {
			continue
		}
		j.found = -foundPerHit * j.best.k
		home := min(max(p.FirstLane(j.aim.Ones)/planes.BlockLanes, first), end-1)
		homes[i] = home - (home-first)%strip
		for at, stop := homes[i], min(homes[i]+strip, end); at < stop; at += at - homes[i] + 1 {
			s.siftStrip(q, rows, j, at, min(2*at-homes[i]+1, stop), limit)
		}
	}
	for at := first; at < end; at += strip {
		for i := range s.jobs {
			if at != homes[i] {
				s.siftStrip(q, rows, &s.jobs[i], at, min(at+strip, end), limit)
			}
		}
	}
}

func (s *Scanner) siftStrip(q *Query, rows *Rows, j *job, first, end, limit int) {
	if j.byRows {
		return
	}
	p, radius := rows.Planes, j.best.radius(0)
	found := p.Sift(&s.sieve, &j.aim, first, end, func(ones int) int { return (radius + j.aim.Ones - ones) >> 1 })
	for _, f := range found {
		// Only damage makes a distance negative.
		if distance := int(f.Ones+2*f.Misses) - j.aim.Ones; distance >= 0 && distance <= j.best.bar.Distance() {
			if j.best.offer(verify.NewHit(p.Row(int(f.Lane)), distance), rows.Keep) {
				j.best.settle(q, shuffled, p.Rows)
			}
		}
	}
	j.found += len(found)
	j.byRows = j.found > limit
}
