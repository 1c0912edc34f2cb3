package jaccard

import (
	"slices"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/kernels"
)

// A probe is one goroutine's scratch space for any index.
type probe struct {
	runs, trial []run
	counts      []uint32 // by rank: in how many runs it is. All are zero between two askers.
	ranks       []uint32
	code        []uint64
	near        []kernels.Match
	candidates  []uint32

	// What had closed members in it, since the last sweep.
	staleLists  []*span
	staleInScan int
}

// A run is the part of a list whose sizes suit an asker.
type run struct {
	list  *span
	ranks []uint32
}

// candidates returns, in order, the open members from a given one on that pass both filters.
func (x *index) candidates(p *probe, isClosed []bool, asker, from uint32) []uint32 {
	rank := x.ranks[asker]
	a := &x.profiles[rank]
	if len(a.prefix) == 0 {
		return nil
	}
	extension, postings := x.chooseRuns(p, a)
	if postings == 0 {
		return nil
	}
	// A posting takes about as long as a scan of so many words of codes.
	const postingWords = 32
	if rows := x.scanRows(rank); int64(rows)*int64(x.scan.words) < postingWords*postings {
		x.scanCodes(p, isClosed, rank, rows)
	} else {
		x.countRuns(p, isClosed, a, extension)
	}

	p.candidates = p.candidates[:0]
	for _, other := range p.ranks {
		m := x.profiles[other].member
		if m >= from && float64(kernels.Hamming(x.code(rank), x.code(other))) <= x.slack(rank)+x.slack(other) {
			p.candidates = append(p.candidates, m)
		}
	}
	slices.Sort(p.candidates)
	return p.candidates
}

// chooseRuns fills p.runs, and returns their extension and their length. With an extension of e, a candidate
// must be in e+1 runs. That leaves few, so it is worth some more postings, but not those of a template.
func (x *index) chooseRuns(p *probe, a *profile) (extension int, postings int64) {
	var least int64
	p.runs, least = x.appendRuns(p.runs[:0], a, 0)
	if least == 0 {
		return 0, 0
	}
	const growth, fewPostings = 4, 64
	for extension = maxExtension; extension > 0; extension /= 3 {
		p.trial, postings = x.appendRuns(p.trial[:0], a, extension)
		if postings <= growth*least+fewPostings {
			p.runs, p.trial = p.trial, p.runs
			return extension, postings
		}
	}
	return 0, least
}

// appendRuns appends a run for each token of a prefix that may be among the first extension+1 which a match shares.
func (x *index) appendRuns(dst []run, a *profile, extension int) (runs []run, postings int64) {
	// To walk a short list is quicker than to cut it.
	const shortList = 32
	smallest := max(x.bounds.smallestMatch(a.size), x.sizes[0])
	firstRank := x.firstOfSize(smallest)
	for i, hash := range a.prefix {
		// Only this token, those after it and the extension can be shared.
		largest := x.bounds.largestMatch(a.size, int(a.size-a.singles)-i+extension)
		if largest < smallest {
			break
		}
		list := x.list(hash)
		ranks := x.postings[list.start:list.end]
		if len(ranks) > shortList {
			first, _ := slices.BinarySearch(ranks, firstRank)
			end, _ := slices.BinarySearch(ranks, x.firstOfSize(largest+1))
			ranks = ranks[first:end]
		}
		dst = append(dst, run{list, ranks})
		postings += int64(len(ranks))
	}
	return dst, postings
}

// countRuns fills p.ranks with the open members that are in enough runs.
func (x *index) countRuns(p *probe, isClosed []bool, a *profile, extension int) {
	if len(p.counts) < len(x.profiles) {
		p.counts = memory.Make[uint32](len(x.profiles))
	}
	// A match of small sets may share fewer tokens than the extension asks for.
	enough := uint32(min(extension+1, int(x.bounds.smallestMatch(a.size))))
	p.ranks = p.ranks[:0]
	for _, r := range p.runs {
		for _, rank := range r.ranks {
			p.counts[rank]++
			if p.counts[rank] == enough {
				p.ranks = append(p.ranks, rank)
			}
		}
	}
	for _, r := range p.runs {
		for _, rank := range r.ranks {
			p.counts[rank] = 0
		}
	}
	found := len(p.ranks)
	p.ranks = slices.DeleteFunc(p.ranks, func(rank uint32) bool { return isClosed[x.profiles[rank].member] })

	// A list is swept if that costs not much more than its closed members just have.
	if closed := found - len(p.ranks); closed > 1 {
		for _, r := range p.runs {
			if closed*sweepShare > int(r.list.end-r.list.start) {
				p.staleLists = append(p.staleLists, r.list)
			}
		}
	}
}

// sweep removes the closed members from what a probe has found stale.
func (x *index) sweep(p *probe, isClosed []bool) {
	isGone := func(rank uint32) bool { return isClosed[x.profiles[rank].member] }
	for _, list := range p.staleLists {
		list.end = list.start + uint32(len(slices.DeleteFunc(x.postings[list.start:list.end], isGone)))
	}
	p.staleLists = p.staleLists[:0]

	x.scan.stale += p.staleInScan
	p.staleInScan = 0
	if x.scan.stale*sweepShare > len(x.scan.ranks) {
		x.fillScan(slices.DeleteFunc(x.scan.ranks, isGone))
	}
}
