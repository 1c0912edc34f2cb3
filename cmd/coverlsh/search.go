package main

import (
	"context"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

func (a *app) search(ctx context.Context, files []string) error {
	base, err := a.open(ctx, files[0], a.reading)
	if err != nil {
		return err
	}
	defer base.close()
	if a.radius == noRadius && a.k == 0 {
		if base.index == nil {
			return usagef("give a radius with -r, or a number of nearest codes with -k")
		}
		a.radius = base.index.Options().Radius
	}
	queries, err := a.open(ctx, files[1], a.queryReading())
	if err != nil {
		return err
	}
	queries.unpack(files[1])
	width, err := a.unify(base.File, queries.File)
	if err != nil || queries.Len() == 0 {
		return err
	}
	if base.index == nil {
		if base.index, err = index.Build(ctx, base.Codes, nil, a.indexOptions("indexing", width.Bits)); err != nil {
			return err
		}
		base.Codes = nil
	}
	return a.answer(ctx, base, queries)
}

// A batch of queries grows while its matches are few, to share out the work,
// and shrinks when they are many, to bound the memory.
const (
	firstBatch   = 8
	maxBatch     = 4096
	batchMatches = 1 << 20
)

func (a *app) answer(ctx context.Context, base, queries *input) error {
	a.stderr.begin("searching")
	out := a.newRows(ctx, "query", "match", "distance")
	words := codeconv.Words(queries.Bits)
	var lists [][]index.Match
	for done, size := 0, firstBatch; done < queries.Len(); {
		batch := queries.Codes[done*words : min(done+size, queries.Len())*words]
		var err error
		if lists, err = a.find(ctx, base.index, lists, batch); err != nil {
			return err
		}
		found := 0
		for i, matches := range lists {
			found += len(matches) // all of which are held, however few are printed
			if 0 < a.k && a.k < len(matches) {
				matches = matches[:a.k]
			}
			for _, m := range matches {
				out.id(queries.names, uint64(done+i))
				out.id(base.names, m.ID)
				out.number(m.Distance)
				if err := out.endRow(); err != nil {
					return err
				}
			}
		}
		done += len(lists)
		a.stderr.advance(int64(done), int64(queries.Len()))
		if size = min(2*size, maxBatch); found > batchMatches {
			size, lists = max(len(lists)/2, 1), nil
		}
	}
	return out.flush()
}

// find returns the matches of each query, reusing lists.
func (a *app) find(ctx context.Context, ix *index.Index, lists [][]index.Match, queries []uint64) ([][]index.Match, error) {
	if a.radius == noRadius {
		return ix.NearestBatch(ctx, lists, queries, a.k)
	}
	return ix.WithinBatch(ctx, lists, queries, a.radius)
}
