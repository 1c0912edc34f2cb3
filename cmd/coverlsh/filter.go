package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

// dedupe first drops what matches -against, and then filters the rest. So an item is never dropped
// for one that is gone itself.
func (e exact) dedupe(ctx context.Context, job *dedupeJob) (*verdict, error) {
	a := e.app
	inputs, err := a.readAll(ctx, job.args, job.reading)
	if err != nil {
		return nil, err
	}
	v := &verdict{}
	var files []*reader.Report
	for _, in := range inputs {
		if job.out != "" && in.Format == indexFormat {
			return nil, fmt.Errorf("%s is a saved index, which -o cannot write; give the files that it was built from", in.Name)
		}
		files = append(files, &in.Report)
		v.sizes = append(v.sizes, in.Len())
	}
	if err := job.afterReading(files); err != nil {
		return nil, err
	}
	c, against, err := a.joinWithAgainst(ctx, inputs, job)
	if err != nil {
		return nil, err
	}
	v.names = c.names
	if c.len() == 0 {
		return v, nil
	}
	var remains func(position uint64) bool
	if against != nil {
		v.against = against.names
		if remains, err = a.dropAgainst(ctx, c, against, v); err != nil {
			return nil, err
		}
	}
	const keeperBytes = 4 // each item notes the one that stands for it
	if err := a.needJoin(c, keeperBytes); err != nil {
		return nil, err
	}
	a.stderr.begin("finding duplicates")
	pairs, err := a.metric().dedupe(ctx, c.items, remains)
	if err != nil {
		return nil, err
	}
	v.drops = slices.Grow(v.drops, len(pairs))
	for _, p := range pairs {
		v.drops = append(v.drops, drop{item: p.b, kept: hit{p.a, p.score}})
	}
	if against != nil {
		slices.SortFunc(v.drops, func(x, y drop) int { return cmp.Compare(x.item, y.item) })
	}
	a.warnOfBlankCodes(c, v.drops)
	return v, nil
}

// joinWithAgainst returns the items of the inputs and, at the same width, those of -against as
// one input whose ids start with their file. That is nil without the flag.
func (a *app) joinWithAgainst(ctx context.Context, inputs []*input, job *dedupeJob) (*collection, *input, error) {
	opts := a.queryReading()
	opts.BaseBits = inputs[0].Nominal()
	var others []*input
	for _, arg := range job.against {
		other, err := a.read(ctx, arg, opts)
		if err == nil {
			err = job.admit([]*reader.Report{&other.Report})
		}
		if err != nil {
			return nil, nil, err
		}
		servesAsItIs := len(job.against) == 1 && other.built.by == a.by && !other.ownIDs
		if !servesAsItIs {
			if err := a.unpack(other); err != nil {
				return nil, nil, err
			}
		}
		others = append(others, other)
	}
	width, err := a.unify(slices.Concat(inputs, others)...)
	if err != nil {
		return nil, nil, err
	}
	c, err := concatenate(inputs, width)
	if err != nil || len(others) == 0 {
		return c, nil, err
	}
	against := others[0]
	if len(others) == 1 {
		against.names = names(nil).with(against.names, 0, prefixOf(against.path))
		return c, against, nil
	}
	all, err := concatenate(others, width)
	if err != nil {
		return nil, nil, err
	}
	against.setItems(all.items)
	against.names = all.names
	return c, against, nil
}

// dropAgainst adds to a verdict the items that have a match in against. It returns the test for the rest.
func (a *app) dropAgainst(ctx context.Context, c *collection, against *input, v *verdict) (remains func(uint64) bool, _ error) {
	if err := a.needIndex(ctx, against); err != nil {
		return nil, err
	}
	nearest := a.criterion
	nearest.k = 1
	gone := make([]bool, c.len())
	a.stderr.begin("searching -against")
	err := against.index.searcher(nearest, a.progress).each(ctx, c.items, func(item int, hits []hit) error {
		if len(hits) > 0 {
			gone[item] = true
			v.drops = append(v.drops, drop{item: uint64(item), kept: hits[0], against: true})
		}
		return nil
	})
	return func(position uint64) bool { return !gone[position] }, err
}

// warnOfBlankCodes tells of dropped codes that are all zeros. They do match, but programs write
// such a code for whatever they could not hash.
func (a *app) warnOfBlankCodes(c *collection, drops []drop) {
	blank := 0
	for _, d := range drops {
		if code := c.at(d.item).codes; len(code) > 0 && slices.Max(code) == 0 {
			blank++
		}
	}
	if blank > 0 {
		a.stderr.say("warning: no bit is set in %s; if that stands for a missing hash or an empty fingerprint, it is no sign of a copy", count(blank, "dropped code"))
	}
}
