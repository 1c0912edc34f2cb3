package main

import (
	"context"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/tanimoto"
)

func (a *app) search(ctx context.Context, files []string) error {
	if a.onTexts() {
		return a.textSearch(ctx, files)
	}
	base, err := a.open(ctx, files[0], a.reading)
	if err != nil {
		return err
	}
	if err := a.adopt(base); err != nil {
		return err
	}
	k := a.k
	if a.radius != noRadius {
		a.k = 0 // the index is for the radius, and k only cuts the answers short
	}
	out := a.newRows(ctx, "query", "match", a.measure())
	var s searcher
	return a.eachBurst(ctx, files[1], a.queryReading(), base.Bits, func(queries *input) error {
		width, err := a.unify(base, queries)
		if err != nil {
			return err
		}
		if queries.Len() == 0 {
			return out.flush()
		}
		if base.index == nil {
			if base.index, err = a.newIndex(ctx, base.Codes, nil, width.Bits, nil); err != nil {
				return err
			}
			base.Codes, base.Sample = nil, sampleOf(base.index)
		}
		if s == nil {
			s = a.newSearcher(base.index, width.Bits, k)
			a.stderr.begin("searching")
		}
		err = s.each(ctx, queries.Codes, func(query int, hits []hit) error {
			return out.match(queries.names, uint64(query), base.names, hits...)
		})
		if err != nil {
			return err
		}
		return out.flush()
	})
}

// adopt takes from a saved BASE what the flags leave open. An index for the other measure only
// lends its codes.
func (a *app) adopt(base *input) error {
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
			return usagef("give a radius with -r, a similarity with -tanimoto or -jaccard, or a number of nearest codes with -k")
		}
	}
	if other == "" {
		return nil
	}
	a.stderr.say("%s: warning: this index was built with %s, so another is built from its codes for this search", base.Name, other)
	return base.unpack()
}
