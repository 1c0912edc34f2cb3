package join

import (
	"context"

	"github.com/coverlsh/coverlsh/kernels"
)

// Pairs calls visit with every pair of rows once, equal codes included, and with A and B in
// either order. It stops if visit returns false. Its errors are the context's, and that of a
// Family over the Budget.
func (j *Join) Pairs(ctx context.Context, visit func(Link) bool) error {
	if err := j.plan(); err != nil {
		return err
	}
	// Equal codes can make 10^12 pairs of one link, so the context is checked here too.
	const checkEvery = 1024
	stopped, visited := false, uint(0)
	pair := func(link Link) bool {
		if visited++; visited%checkEvery == 0 && ctx.Err() != nil {
			return false
		}
		stopped = !visit(link)
		return !stopped
	}
	if j.Split > 0 || j.equalPairs(pair) {
		_ = j.each(ctx, func(link Link) bool { return j.expand(link, pair) }) // its error is the context's
	}
	if stopped {
		return nil
	}
	return ctx.Err()
}

// matchingTwins returns those of a leader, unless they are no match for it: empty codes have
// a similarity of 0.
func (j *Join) matchingTwins(leader int) []uint32 {
	twins := j.twins.Of(leader)
	if len(twins) > 0 && j.Tanimoto && j.Threshold > 0 && kernels.Popcount(j.code(leader)) == 0 {
		return nil
	}
	return twins
}

// equalPairs passes on the pairs within each set of equal codes.
func (j *Join) equalPairs(pair func(Link) bool) bool {
	for leader := 0; leader < j.rows && len(j.twins.Rows) > 0; leader++ {
		for a, later := uint32(leader), j.matchingTwins(leader); len(later) > 0; a, later = later[0], later[1:] {
			link := Link{A: a, Common: uint32(kernels.Popcount(j.code(leader)))}
			for _, link.B = range later {
				if !pair(link) {
					return false
				}
			}
		}
	}
	return true
}

// expand passes on the pairs between the two sets of equal codes of a link.
func (j *Join) expand(link Link, pair func(Link) bool) bool {
	twinsB := j.twins.Of(int(link.B))
	for later := j.twins.Of(int(link.A)); ; link.A, later = later[0], later[1:] {
		if !pair(link) {
			return false
		}
		other := link
		for _, other.B = range twinsB {
			if !pair(other) {
				return false
			}
		}
		if len(later) == 0 {
			return true
		}
	}
}
