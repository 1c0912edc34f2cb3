package join

import (
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/planner"
	"github.com/coverlsh/coverlsh/internal/parallel"
	"github.com/coverlsh/coverlsh/internal/splitmix"
	"github.com/coverlsh/coverlsh/kernels"
)

// Real codes have dense regions. Two codes of those meet in many tables and pass their filters, whether
// or not they match, and each time cost hundreds of times more than in a scan. So the densest items
// form a core, whose pairs are scanned, and left out of the tables.
//
// Two items are close if they are within a little more than the radius. An anchor is an item of a sample
// that is close to another one of it. The more anchors an item is close to, the more it would cost
// in the tables. Which items are in the core affects speed alone.

const (
	// The sample has coreSample·√n items, so its pairs cost some comparisons an item. Half as many missed too much of a core.
	coreSample = 4
	// Close items are within closeRatio times the radius. Further ones seldom pass a filter.
	closeRatio = 1.5
	// meetingCost is the nanoseconds that two close items take in a table where they meet, with their
	// share of what the further items cost. It is fitted to ORB descriptors.
	meetingCost = 40
)

// findCore returns the items, with those of the core last, and how many are not in it. If no core would
// pay, it returns nil.
func (j *Join) findCore(ctx context.Context) (rows []uint32, sparse int) {
	if j.Split > 0 {
		return nil, 0
	}
	n := j.rows - j.skipped
	closeRadius := int(closeRatio * float64(j.Radius))
	anchors, sampled, closePairs := j.findAnchors(closeRadius)

	// Each pair of an item and an anchor stands for so many nanoseconds in the tables.
	anchorCost := float64(n) / float64(sampled) * j.meetings(closeRadius) * meetingCost
	scanCost := planner.NewCosts(n, j.words, planner.Footprint{}).ScanShared / float64(n) // of a pair
	atStake := float64(closePairs) * float64(n) / float64(sampled) * anchorCost
	// That must well repay the count of anchors and a copy of the codes.
	const margin, copyCost = 4, 20
	outlay := float64(n) * (float64(len(anchors)/j.words)*scanCost + copyCost)
	if atStake < margin*outlay || !j.mayCopy() {
		return nil, 0
	}

	items := j.items()
	counts := j.countAnchors(ctx, items, anchors, closeRadius)
	var itemsWith [math.MaxUint8 + 1]int
	for _, count := range counts {
		itemsWith[count]++
	}
	// An item joins the core while its pairs with the core cost less than it would in the tables.
	least, core := len(itemsWith), 0
	for least > 1 && float64(core+itemsWith[least-1]/2)*scanCost < float64(least-1)*anchorCost {
		least--
		core += itemsWith[least]
	}
	if core == 0 {
		return nil, 0
	}
	rows = make([]uint32, n)
	next := [2]int{0, n - core}
	for i, item := range items {
		side := min(int(counts[i])/least, 1)
		rows[next[side]] = item
		next[side]++
	}
	return rows, n - core
}

// findAnchors returns their codes, the size of the sample, and how many of its pairs are close.
func (j *Join) findAnchors(closeRadius int) (anchors []uint64, sampled, closePairs int) {
	size := coreSample * int(math.Sqrt(float64(j.rows)))
	random := splitmix.New(j.Seed)
	var sample []uint32
	for range size {
		if row := random.IntN(j.rows); j.isItem(row) {
			sample = append(sample, uint32(row))
		}
	}
	slices.Sort(sample)
	sample = slices.Compact(sample)

	codes := j.gather(nil, sample)
	var lists [][]kernels.Match
	for queries := range slices.Chunk(codes, tileQueries*j.words) {
		lists = kernels.WithinBatch(lists, queries, codes, j.words, closeRadius)
		for i, list := range lists {
			if others := len(list) - 1; others > 0 {
				anchors = append(anchors, queries[i*j.words:][:j.words]...)
				closePairs += others
			}
		}
	}
	return anchors, max(len(sample), 1), closePairs / 2
}

// meetings returns in how many tables two codes at a distance are expected to meet.
func (j *Join) meetings(distance int) (tables float64) {
	agreeing := max(1-float64(distance)/float64(j.Bits), 0)
	for _, t := range j.layout.Tables {
		tables += math.Pow(agreeing, float64(t.SlotBits))
	}
	return tables
}

// countAnchors returns how many anchors each item is close to, up to 255.
func (j *Join) countAnchors(ctx context.Context, items []uint32, anchors []uint64, closeRadius int) []uint8 {
	counts := make([]uint8, len(items))
	scratch := make([]struct {
		codes []uint64
		lists [][]kernels.Match
	}, j.Workers)
	// A cancelled count is wrong, and harmless.
	_ = parallel.Blocks(ctx, j.Workers, len(items), tileRows, func(worker, lo, hi int) {
		s := &scratch[worker]
		s.codes = j.gather(s.codes, items[lo:hi])
		for queries := range slices.Chunk(anchors, tileQueries*j.words) {
			s.lists = kernels.WithinBatch(s.lists, queries, s.codes, j.words, closeRadius)
			for _, list := range s.lists {
				for _, m := range list {
					counts[lo+m.Row] = min(counts[lo+m.Row], math.MaxUint8-1) + 1
				}
			}
		}
	})
	return counts
}
