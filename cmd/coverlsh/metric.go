package main

import (
	"context"
	"iter"
)

// exact is the measure of any metric. It holds all the items in memory.
type exact struct{ app *app }

func (e exact) scoreName() string { return e.app.metric().scoreName() }

// A metric is one of the library's exact indexes, with the options that the flags give it.
// Its methods take the positions of the items for their ids.
type metric interface {
	scoreName() string
	// score returns the distance or the similarity of two items, as the index would report it.
	score(x, y items) float64
	// matches reports whether a score is within the radius or reaches the threshold.
	matches(score float64) bool

	// joinBytes returns the memory that pairs, clusters or dedupe takes.
	joinBytes(it items) int64
	// pairs yields the pairs that match, in any order.
	pairs(ctx context.Context, it items) iter.Seq2[pair, error]
	clusters(ctx context.Context, it items) ([][]uint64, error)
	// dedupe pairs each dropped item, as b, with a kept one. It heeds only those that pass where, if not nil.
	dedupe(ctx context.Context, it items, where func(position uint64) bool) ([]pair, error)

	// plan describes, for info, the index that build would return.
	plan(ctx context.Context, it items) ([]fact, error)
	// build returns an index that keeps the metadata itself. Nil ids are the positions.
	build(ctx context.Context, it items, ids []uint64, metadata []byte) (anyIndex, error)
}

// An anyIndex is an index of any metric.
type anyIndex interface {
	Len() int
	Save(path string) error
	Close() error

	// all yields each id with its item, whose memory it reuses.
	all() iter.Seq2[uint64, items]
	// header returns what the index was built with.
	header() indexHeader
	// searcher returns a searcher for the items that meet a criterion of the index's own measure.
	searcher(c criterion, progress func(done, total int)) searcher
	// facts describes the index for info.
	facts() []fact
}

// An indexHeader is what an index of any metric knows of itself.
type indexHeader struct {
	criterion
	shape     items // none, of the index's width
	maxMemory int64
	metadata  []byte
}

// convertPairs turns the pairs of one of the library's packages into the command's.
func convertPairs[Pair any](pairs iter.Seq2[Pair, error], convert func(Pair) pair) iter.Seq2[pair, error] {
	return func(yield func(pair, error) bool) {
		for p, err := range pairs {
			if !yield(convert(p), err) {
				return
			}
		}
	}
}

// convertList is convertPairs for a list.
func convertList[Pair any](pairs []Pair, convert func(Pair) pair) []pair {
	converted := make([]pair, len(pairs))
	for i, p := range pairs {
		converted[i] = convert(p)
	}
	return converted
}

// allCodes is anyIndex.all for an index of codes.
func allCodes(codes iter.Seq2[uint64, []uint64], bits int) iter.Seq2[uint64, items] {
	return func(yield func(uint64, items) bool) {
		for id, code := range codes {
			if !yield(id, items{bits: bits, codes: code}) {
				return
			}
		}
	}
}
