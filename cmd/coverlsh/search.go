package main

import "context"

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
	err = a.eachBurst(ctx, files[1], base, func(queries *input) (err error) {
		if queries.Len() == 0 {
			return nil
		}
		if base.index == nil {
			if base.index, err = a.newIndex(ctx, base.Codes, nil, base.Bits, nil); err != nil {
				return err
			}
			base.Codes = nil
		}
		if s == nil {
			s = a.newSearcher(base.index, base.Bits, k)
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
	if err != nil {
		return err
	}
	return out.flush()
}

// adopt takes from a saved BASE what the flags leave open. An index for the other measure only
// lends its codes.
func (a *app) adopt(base *input) error {
	anyMeasure, other := a.radius == noRadius && !a.bySimilarity(), ""
	noFlags := anyMeasure && a.k == 0
	switch built := base.built; {
	case base.index == nil:
		if noFlags {
			return usagef("give a radius with -r, a similarity with -tanimoto or -jaccard, or a number of nearest codes with -k")
		}
	case built.bySimilarity() && a.radius != noRadius:
		other = "-tanimoto"
	case built.bySimilarity() && noFlags:
		a.tanimoto = built.tanimoto
	case built.bySimilarity() && anyMeasure:
		a.tanimoto = 0
	case !built.bySimilarity() && a.bySimilarity():
		other = "-r or -k"
	case noFlags && built.k > 0 && built.radius == 0:
		a.k = built.k
	case noFlags:
		a.radius = built.radius
	}
	if other == "" {
		return nil
	}
	a.stderr.say("%s: warning: this index was built with %s, so another is built from its codes for this search", base.Name, other)
	return base.unpack()
}
