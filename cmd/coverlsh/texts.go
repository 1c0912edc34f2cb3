package main

import (
	"context"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/jaccard"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// textMeasure compares texts by the Jaccard similarity of their shingles.
type textMeasure struct{ app *app }

func (textMeasure) scoreName() string { return "similarity" }

func (m textMeasure) options() jaccard.Options {
	a := m.app
	return jaccard.Options{Threshold: a.threshold, Shingle: a.shingle, Signs: a.signs, Need: m.need, Progress: a.stderr.show}
}

// need refuses a step that exceeds -max-memory or the memory at hand.
func (m textMeasure) need(bytes int64) error {
	const work = "comparing the texts"
	if most := m.app.maxMemory; 0 < most && most < bytes {
		return fmt.Errorf("%s needs about %s, which is more than -max-memory", work, memory.Size(bytes))
	}
	return needMemory(work, bytes)
}

func (m textMeasure) pairs(ctx context.Context, args []argument, out *rowWriter) error {
	c := m.app.newCorpus(args, m.app.reading)
	found := 0
	return jaccard.Pairs(ctx, c, m.options(), func(p jaccard.Pair) error {
		if limit := max(manyPairs, int(c.names.end())); found == limit {
			m.app.warnOfManyPairs(limit)
		}
		found++
		return out.match(c.names, uint64(p.A), c.names, hit{uint64(p.B), p.Similarity})
	})
}

func (m textMeasure) clusters(ctx context.Context, args []argument) (*clustering, error) {
	c := m.app.newCorpus(args, m.app.reading)
	groups, unmatched, err := jaccard.Clusters(ctx, c, m.options())
	return &clustering{groups: groups, names: c.names, unmatched: unmatched}, err
}

func (m textMeasure) dedupe(ctx context.Context, job *dedupeJob) (*verdict, error) {
	c := m.app.newCorpus(job.args, job.reading)
	c.checked = job.afterReading
	against := m.app.newCorpus(job.against, m.app.queryReading())
	against.prefixed = true
	against.checked = job.admit
	var fixed jaccard.Corpus
	if len(job.against) > 0 {
		fixed = against
	}
	drops, err := jaccard.Dedupe(ctx, c, fixed, m.options())
	v := &verdict{names: c.names, against: against.names, drops: make([]drop, len(drops))}
	for i, d := range drops {
		v.drops[i] = drop{item: uint64(d.Text), kept: hit{uint64(d.Kept), d.Similarity}, against: d.Against}
	}
	for _, t := range c.files {
		v.sizes = append(v.sizes, t.Len())
	}
	return v, err
}

func (m textMeasure) search(ctx context.Context, basePath, queriesPath string) error {
	a := m.app
	args, err := a.locateAll([]string{basePath, queriesPath})
	if err != nil {
		return err
	}
	base := a.newCorpus(args[:1], a.reading)
	queries := a.newCorpus(args[1:], a.queryReading())
	out := a.searchRows(ctx)
	err = jaccard.Search(ctx, base, queries, a.k, m.options(), func(p jaccard.Pair) error {
		return out.match(queries.names, uint64(p.A), base.names, hit{uint64(p.B), p.Similarity})
	})
	if err != nil {
		return err
	}
	return out.flush()
}
