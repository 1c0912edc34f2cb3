package plan

import (
	"cmp"
	"slices"

	"github.com/coverlsh/coverlsh/kernels"
)

// loads groups the sample by its keys under one of a plan's masks.
func (p *planner) loads(plan *Plan, mask int) []load {
	type member struct {
		key     uint64
		set, at int32
	}
	var members []member
	for i, s := range p.sets {
		for at, key := range plan.Masks[mask].Keys(nil, s.sample) {
			members = append(members, member{key, int32(i), int32(at)})
		}
	}
	slices.SortFunc(members, func(a, b member) int {
		if a.key != b.key {
			return cmp.Compare(a.key, b.key)
		}
		return cmp.Compare(a.at, b.at)
	})

	// The distances within a key are measured on at most so many codes of each set.
	const measured = 256
	loads := make([]load, 0, len(members))
	var codes [2][]uint64
	for len(members) > 0 {
		l, counts := load{key: members[0].key}, [2]float64{}
		codes[0], codes[1] = codes[0][:0], codes[1][:0]
		for ; len(members) > 0 && members[0].key == l.key; members = members[1:] {
			m := members[0]
			l.samples++
			if counts[m.set]++; counts[m.set] <= measured {
				codes[m.set] = append(codes[m.set], p.sets[m.set].sample[int(m.at)*p.words:][:p.words]...)
			}
		}
		l.left = counts[0] * p.sets[0].weight
		if l.pairs = l.left * (l.left - p.sets[0].weight) / 2; p.twoSets() {
			l.right = counts[1] * p.sets[1].weight
			l.pairs = l.left * l.right
		}
		if l.pairs > 0 {
			p.measure(&l, codes[0], codes[1], plan, mask)
		}
		loads = append(loads, l)
	}
	return loads
}

// measure sets what a load's pairs cost, from the distances between some of its codes.
func (p *planner) measure(l *load, left, right []uint64, plan *Plan, mask int) {
	if WorthIndexing(l.pairs, p.words) {
		l.shared = make([]float64, len(p.methods))
	}
	pairs := 0.0
	for ; len(left) > 0; left = left[p.words:] {
		code, others := left[:p.words], right
		if !p.twoSets() {
			others = left[p.words:]
		}
		p.distances = slices.Grow(p.distances[:0], len(others)/p.words)[:len(others)/p.words]
		kernels.Distances(p.distances, code, others)
		pairs += float64(len(p.distances))
		for i, distance := range p.distances {
			for m := range l.shared {
				l.shared[m] += p.methods[m].shared[distance]
			}
			if int(distance) <= p.Radius {
				if l.matchCost += foundCost; plan.Owner(code, others[i*p.words:]) == mask {
					l.matchCost += outputCost
				}
			}
		}
	}
	l.matchCost /= pairs
	for m := range l.shared {
		l.shared[m] /= pairs
	}
}
