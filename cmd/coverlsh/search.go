package main

import "context"

func (a *app) search(ctx context.Context, files []string) error {
	return a.measure().search(ctx, files[0], files[1])
}

// searchRows starts the output of a search, once its measure is settled.
func (a *app) searchRows(ctx context.Context) *rowWriter {
	return a.newRows(ctx, "query", "match", a.measure().scoreName())
}

func (e exact) search(ctx context.Context, basePath, queriesPath string) error {
	a := e.app
	base, err := a.open(ctx, basePath, a.reading)
	if err != nil {
		return err
	}
	if err := a.adopt(base); err != nil {
		return err
	}
	wanted := a.criterion
	if a.bounded() {
		a.k = 0 // the index is for the radius, and k only cuts the answers short
	}
	out := a.searchRows(ctx)
	var s searcher
	err = a.eachBurst(ctx, queriesPath, base, func(queries *input) error {
		if queries.Len() == 0 {
			return nil
		}
		if s == nil {
			if err := a.needIndex(ctx, base); err != nil {
				return err
			}
			s = base.index.searcher(wanted, a.progress)
			a.stderr.begin("searching")
		}
		err := s.each(ctx, queries.items(), func(query int, hits []hit) error {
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

// needIndex turns an input into an index of its items, unless it is one.
func (a *app) needIndex(ctx context.Context, in *input) (err error) {
	if in.index == nil {
		in.index, err = a.newIndex(ctx, in.items(), nil, nil)
		in.setItems(items{})
	}
	return err
}

// adopt takes from a saved BASE what the flags leave open. An index for another measure only
// lends its items.
func (a *app) adopt(base *input) error {
	noFlags := !a.bounded() && a.k == 0
	built := base.built
	switch {
	case base.index == nil:
		if noFlags {
			return usagef("give a radius with -r, a similarity with -tanimoto, -cosine or -jaccard, or a number of nearest codes with -k")
		}
	case noFlags:
		a.criterion = built.searchDefault()
	case !a.bounded():
		a.by = built.by
		a.threshold = measures[built.by].lowest
	case a.item() != built.item():
		return a.checkKind(base)
	case a.by != built.by:
		flags := string(built.by)
		if built.by == byRadius {
			flags += " or -k"
		}
		a.stderr.say("%s: warning: this index was built with %s, so another is built from its codes for this search", base.Name, flags)
		return a.unpack(base)
	}
	return a.checkTogether()
}

// searchDefault returns what a search uses of all that an index was built for: the radius if it
// has one, and else the k nearest.
func (c criterion) searchDefault() criterion {
	if c.k > 0 && c.radius == 0 {
		c.radius = noRadius
	} else {
		c.k = 0
	}
	return c
}
