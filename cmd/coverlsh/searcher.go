package main

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/internal/codeconv"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A hit is a match by any measure.
type hit struct {
	id    uint64
	score float64 // a distance or a similarity
}

// A searcher answers queries as the flags ask, in the memory of one answer and a fixed buffer.
type searcher interface {
	// each visits the hits of every query in turn. The visitor may change them.
	each(ctx context.Context, queries []uint64, visit func(query int, hits []hit) error) error
}

// newSearcher returns a searcher for all the matches, or with a positive k the first k.
func (a *app) newSearcher(ix savedIndex, bits, k int) searcher {
	if ix, ok := ix.(*tanimoto.Index); ok {
		b := &batcher[tanimoto.Match]{words: codeconv.Words(bits), k: k, rows: ix.Len(), progress: a.progress, nearest: ix.NearestBatch,
			hit:    func(m tanimoto.Match) hit { return hit{m.ID, m.Similarity} },
			beyond: func(m tanimoto.Match) bool { return m.Similarity < a.tanimoto }}
		if k == 0 { // the k nearest raise their own threshold, faster than a low one would prune
			b.within = func(ctx context.Context, dst [][]tanimoto.Match, queries []uint64, keep func(uint64) bool) ([][]tanimoto.Match, error) {
				return ix.Where(keep).WithinBatch(ctx, dst, queries, a.tanimoto)
			}
		}
		return b
	}
	hamming := ix.(*index.Index)
	b := &batcher[index.Match]{words: codeconv.Words(bits), k: k, rows: ix.Len(), progress: a.progress, nearest: hamming.NearestBatch,
		hit:    func(m index.Match) hit { return hit{m.ID, float64(m.Distance)} },
		beyond: func(m index.Match) bool { return a.radius != noRadius && m.Distance > a.radius }}
	if a.radius != noRadius {
		b.within = func(ctx context.Context, dst [][]index.Match, queries []uint64, keep func(uint64) bool) ([][]index.Match, error) {
			return hamming.Where(keep).WithinBatch(ctx, dst, queries, a.radius)
		}
	}
	return b
}

// A batch of queries grows while its matches are few, to share out the work, and shrinks when
// they are many. One of several queries is given up once it has more than batchMatches.
const (
	maxBatch     = 4096
	batchMatches = 1 << 19
	// Where queries have this many matches beyond their k, it is quicker to ask for the k nearest.
	denseMatches = 2000
	// A match passes through a few lists, each of which grows in steps.
	matchBytes = 96
)

// A batcher is a searcher on one kind of index.
type batcher[Match index.Match | tanimoto.Match] struct {
	words, k, rows int
	progress       func(done, total int)
	within         func(ctx context.Context, dst [][]Match, queries []uint64, keep func(id uint64) bool) ([][]Match, error) // or nil
	nearest        func(ctx context.Context, dst [][]Match, queries []uint64, k int) ([][]Match, error)
	beyond         func(Match) bool // one of the k nearest is no match
	hit            func(Match) hit

	mostAlone int64 // the matches of one query that fit the memory, once known
	size      int   // of the next batch
	dense     bool  // it asks for the k nearest, though there is a radius
	lists     [][]Match
	hits      []hit
}

func (b *batcher[Match]) each(ctx context.Context, queries []uint64, visit func(query int, hits []hit) error) error {
	for done, n := 0, len(queries)/b.words; done < n; {
		b.size = max(min(b.size, maxBatch, batchMatches/max(b.k, 1)), 1)
		size := min(b.size, n-done)
		whole, err := b.find(ctx, queries[done*b.words:][:size*b.words])
		if err != nil {
			return err
		}
		if !whole {
			b.size, b.lists = size/8, nil
			continue
		}
		for i, matches := range b.lists {
			if b.k > 0 {
				matches = matches[:min(b.k, len(matches))]
			}
			b.hits = slices.Grow(b.hits[:0], len(matches))
			for _, m := range matches {
				b.hits = append(b.hits, b.hit(m))
			}
			if err := visit(done+i, b.hits); err != nil {
				return err
			}
		}
		done += size
		b.progress(done, n)
		b.adapt()
	}
	return nil
}

// find fills the lists, and reports whether they are whole.
func (b *batcher[Match]) find(ctx context.Context, queries []uint64) (whole bool, err error) {
	if b.within == nil || b.dense {
		if most := min(b.k, b.rows); most > batchMatches && b.lists == nil {
			if err := needMemory("finding "+count(most, "nearest code"), matchBytes*int64(most)); err != nil {
				return false, err
			}
		}
		b.lists, err = b.nearest(ctx, b.lists, queries, b.k)
		for i, list := range b.lists {
			b.lists[i] = slices.DeleteFunc(list, b.beyond)
		}
		return true, err
	}
	most, alone := int64(batchMatches), len(queries) == b.words
	if alone && b.rows > batchMatches {
		if b.mostAlone == 0 {
			b.mostAlone = max(room.Spare(matchBytes*int64(b.rows))/matchBytes, batchMatches)
		}
		most = b.mostAlone
	}
	if alone && most >= int64(b.rows) {
		b.lists, err = b.within(ctx, b.lists, queries, nil)
		return true, err
	}
	limited, giveUp := context.WithCancel(ctx)
	defer giveUp()
	var found atomic.Int64
	b.lists, err = b.within(limited, b.lists, queries, func(uint64) bool {
		if found.Load() > most {
			return false
		}
		if found.Add(1) > most {
			giveUp()
		}
		return true
	})
	switch {
	case found.Load() <= most:
		return true, err
	case alone:
		return false, fmt.Errorf("a query has more than %s, which is all that the %s of memory at hand hold", count(int(most), "result"), memory.Size(room.Limit()))
	}
	return false, nil
}

// adapt plans the next batch from the last.
func (b *batcher[Match]) adapt() {
	found, short, held := 0, 0, 0
	for _, list := range b.lists {
		if found += len(list); len(list) < b.k {
			short++
		}
	}
	for _, list := range b.lists[:cap(b.lists)] {
		held += cap(list)
	}
	// A query with fewer than k matches may have to scan for its k nearest.
	b.dense = b.k > 0 && 8*short <= len(b.lists) && (b.dense || found/len(b.lists)-b.k > denseMatches)
	if found <= batchMatches/4 && len(b.lists) == b.size {
		b.size *= 2
	}
	if held > 2*max(found, batchMatches) { // each list would come to keep room for the longest answer
		b.lists = nil
	}
}
