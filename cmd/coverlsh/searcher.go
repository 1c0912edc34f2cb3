package main

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A searcher answers queries as the flags ask, in the memory of one answer and a fixed buffer.
type searcher interface {
	// each visits the hits of every query in turn. The visitor may change them.
	each(ctx context.Context, queries items, visit func(query int, hits []hit) error) error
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
type batcher[Match any] struct {
	k, rows int // k is 0 for all the matches
	// nearestFirst is set where the k nearest raise their own threshold, faster than a low one would prune.
	nearestFirst bool
	progress     func(done, total int)
	within       func(ctx context.Context, dst [][]Match, queries items, keep func(id uint64) bool) ([][]Match, error) // or nil
	nearest      func(ctx context.Context, dst [][]Match, queries items) ([][]Match, error)
	beyond       func(Match) bool // one of the k nearest is no match
	hit          func(Match) hit

	mostAlone int64 // the matches of one query that fit the memory, once known
	size      int   // of the next batch
	dense     bool  // it asks for the k nearest, though there is a radius
	lists     [][]Match
	hits      []hit
}

func (b *batcher[Match]) each(ctx context.Context, queries items, visit func(query int, hits []hit) error) error {
	if b.size == 0 {
		b.dense = b.nearestFirst && b.k > 0
	}
	for done, n := 0, queries.len(); done < n; {
		b.size = max(min(b.size, maxBatch, batchMatches/max(b.k, 1)), 1)
		size := min(b.size, n-done)
		whole, err := b.find(ctx, queries.slice(done, done+size))
		if err != nil {
			return err
		}
		if !whole {
			b.size = max(size/8, 1)
			b.lists = nil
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
func (b *batcher[Match]) find(ctx context.Context, queries items) (whole bool, err error) {
	if b.within == nil || b.dense {
		if most := min(b.k, b.rows); most > batchMatches && b.lists == nil {
			if err := needMemory("finding "+count(most, "nearest item"), matchBytes*int64(most)); err != nil {
				return false, err
			}
		}
		b.lists, err = b.nearest(ctx, b.lists, queries)
		for i, list := range b.lists {
			b.lists[i] = slices.DeleteFunc(list, b.beyond)
		}
		return true, err
	}
	most, alone := int64(batchMatches), queries.len() == 1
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
	if b.nearestFirst {
		b.dense = b.k > 0 && 2*short <= len(b.lists)
	} else {
		crowded := b.dense || found/len(b.lists)-b.k > denseMatches
		b.dense = b.k > 0 && 8*short <= len(b.lists) && crowded
	}
	if found <= batchMatches/4 && len(b.lists) == b.size {
		b.size *= 2
	}
	if held > 2*max(found, batchMatches) { // each list would come to keep room for the longest answer
		b.lists = nil
	}
}
