package main

import (
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

func (a *app) search(ctx context.Context, files []string) error {
	base, err := a.open(ctx, files[0], a.reading)
	if err != nil {
		return err
	}
	defer base.close()
	if err := a.adopt(base, files[0]); err != nil {
		return err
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
	k := a.k
	if a.radius != noRadius {
		a.k = 0 // the index is for the radius, and k only cuts the answers short
	}
	if base.index == nil {
		ix, err := a.newIndex(ctx, base.Codes, width.Bits, nil)
		if err != nil {
			return err
		}
		base.index, base.Codes = ix, nil
	}
	if ix, ok := base.index.(*tanimoto.Index); ok {
		return answer(ctx, a, queries, k, a.similar(ix), func(m tanimoto.Match, out *rowWriter) {
			out.id(base.names, m.ID)
			out.fraction(m.Similarity)
		})
	}
	return answer(ctx, a, queries, k, a.near(base.index.(*index.Index)), func(m index.Match, out *rowWriter) {
		out.id(base.names, m.ID)
		out.number(m.Distance)
	})
}

// adopt takes from a saved BASE what the flags leave open. An index for the other measure only
// lends its codes.
func (a *app) adopt(base *input, path string) error {
	anyMeasure, other := a.radius == noRadius && !a.bySimilarity(), ""
	noFlags := anyMeasure && a.k == 0
	switch ix := base.index.(type) {
	case *index.Index:
		switch opts := ix.Options(); {
		case a.bySimilarity():
			other = "-r or -k"
		case noFlags && opts.Nearest > 0 && opts.Radius == 0:
			a.k = opts.Nearest
		case noFlags:
			a.radius = opts.Radius
		}
	case *tanimoto.Index:
		switch {
		case a.radius != noRadius:
			other = "-tanimoto"
		case noFlags:
			a.tanimoto = ix.Options().Threshold
		case anyMeasure:
			a.tanimoto = 0
		}
	default:
		if noFlags {
			return usagef("give a radius with -r, a similarity with -tanimoto, or a number of nearest codes with -k")
		}
	}
	if other != "" {
		a.stderr.say("%s: warning: this index was built with %s, so another is built from its codes for this search", base.Name, other)
		base.unpack(path)
	}
	return nil
}

// A finder returns the matches of each query, reusing lists.
type finder[Match index.Match | tanimoto.Match] func(ctx context.Context, lists [][]Match, queries []uint64) ([][]Match, error)

func (a *app) near(ix *index.Index) finder[index.Match] {
	return func(ctx context.Context, lists [][]index.Match, queries []uint64) ([][]index.Match, error) {
		if a.radius == noRadius {
			return ix.NearestBatch(ctx, lists, queries, a.k)
		}
		return ix.WithinBatch(ctx, lists, queries, a.radius)
	}
}

func (a *app) similar(ix *tanimoto.Index) finder[tanimoto.Match] {
	return func(ctx context.Context, lists [][]tanimoto.Match, queries []uint64) ([][]tanimoto.Match, error) {
		if a.k == 0 {
			return ix.WithinBatch(ctx, lists, queries, a.tanimoto)
		}
		lists, err := ix.NearestBatch(ctx, lists, queries, a.k)
		for i, list := range lists {
			lists[i] = slices.DeleteFunc(list, func(m tanimoto.Match) bool { return m.Similarity < a.tanimoto })
		}
		return lists, err
	}
}

// A batch of queries grows while its matches are few, to share out the work,
// and shrinks when they are many, to bound the memory.
const (
	firstBatch   = 8
	maxBatch     = 4096
	batchMatches = 1 << 20
)

// answer prints the matches of each query, or with a positive k the first k.
func answer[Match index.Match | tanimoto.Match](ctx context.Context, a *app, queries *input, k int, find finder[Match], write func(Match, *rowWriter)) error {
	a.stderr.begin("searching")
	out := a.newRows(ctx, "query", "match", a.measure())
	words := codeconv.Words(queries.Bits)
	var lists [][]Match
	for done, size := 0, firstBatch; done < queries.Len(); {
		batch := queries.Codes[done*words : min(done+size, queries.Len())*words]
		var err error
		if lists, err = find(ctx, lists, batch); err != nil {
			return err
		}
		found := 0
		for i, matches := range lists {
			found += len(matches) // all of which are held, however few are printed
			if 0 < k && k < len(matches) {
				matches = matches[:k]
			}
			for _, m := range matches {
				out.id(queries.names, uint64(done+i))
				write(m, out)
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
