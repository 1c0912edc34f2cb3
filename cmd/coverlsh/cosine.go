package main

import (
	"context"
	"iter"

	"github.com/coverlsh/coverlsh/index/cosine"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
)

// cosineMetric compares vectors by the cosine of their angle.
type cosineMetric struct{ app *app }

func (cosineMetric) scoreName() string { return "similarity" }

func (cosineMetric) score(x, y items) float64 {
	similarity, _ := cosine.Similarity(x.vectors, y.vectors) // the reader passes only vectors that have one
	return similarity
}

func (m cosineMetric) matches(score float64) bool { return score >= m.app.threshold }

func (m cosineMetric) options(dim int) cosine.Options {
	return cosine.Options{Dim: dim, Threshold: m.app.threshold, MaxMemory: m.app.maxMemory, Progress: m.app.progress}
}

// joinBytes counts a copy of the vectors, and their rounded forms, which take up to half as much.
func (cosineMetric) joinBytes(it items) int64 {
	return limits.JoinBytes*int64(it.len()) + it.bytes(it.len())*3/2
}

func cosinePair(p cosine.Pair) pair { return pair{p.A, p.B, p.Similarity} }

func (m cosineMetric) pairs(ctx context.Context, it items) iter.Seq2[pair, error] {
	return convertPairs(cosine.Pairs(ctx, it.vectors, nil, m.options(it.dim)), cosinePair)
}

func (m cosineMetric) clusters(ctx context.Context, it items) ([][]uint64, error) {
	return cosine.Clusters(ctx, it.vectors, nil, m.options(it.dim))
}

func (m cosineMetric) dedupe(ctx context.Context, it items, where func(uint64) bool) ([]pair, error) {
	opts := m.options(it.dim)
	opts.Where = where
	pairs, err := cosine.Dedupe(ctx, it.vectors, nil, opts)
	return convertList(pairs, cosinePair), err
}

func (m cosineMetric) plan(ctx context.Context, it items) ([]fact, error) {
	return m.app.factsOfBuilt(ctx, it)
}

func (m cosineMetric) build(ctx context.Context, it items, ids []uint64, metadata []byte) (anyIndex, error) {
	opts := m.options(it.dim)
	opts.Metadata = metadata
	opts.ShareMetadata = true
	ix, err := cosine.Build(ctx, it.vectors, ids, opts)
	return cosineIndex{ix}, err
}

type cosineIndex struct{ *cosine.Index }

func (ix cosineIndex) all() iter.Seq2[uint64, items] {
	return func(yield func(uint64, items) bool) {
		for id, vector := range ix.All() {
			if !yield(id, items{dim: len(vector), vectors: vector}) {
				return
			}
		}
	}
}

func (ix cosineIndex) header() indexHeader {
	opts := ix.Options()
	return indexHeader{
		criterion: criterion{by: byCosine, threshold: opts.Threshold},
		shape:     items{dim: opts.Dim},
		maxMemory: opts.MaxMemory,
		metadata:  opts.Metadata,
	}
}

func (ix cosineIndex) searcher(c criterion, progress func(done, total int)) searcher {
	b := &batcher[cosine.Match]{k: c.k, rows: ix.Len(), progress: progress, nearestFirst: true}
	b.hit = func(m cosine.Match) hit { return hit{m.ID, m.Similarity} }
	b.beyond = func(m cosine.Match) bool { return m.Similarity < c.threshold }
	b.nearest = func(ctx context.Context, dst [][]cosine.Match, queries items) ([][]cosine.Match, error) {
		return ix.NearestBatch(ctx, dst, queries.vectors, c.k)
	}
	b.within = func(ctx context.Context, dst [][]cosine.Match, queries items, keep func(uint64) bool) ([][]cosine.Match, error) {
		return ix.Where(keep).WithinBatch(ctx, dst, queries.vectors, c.threshold)
	}
	return b
}

func (ix cosineIndex) facts() []fact {
	return []fact{thresholdFact(ix.header().criterion), textFact("plan", "rounded principal coordinates, "+memory.Size(ix.Memory()))}
}
