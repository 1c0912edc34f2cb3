package main

import (
	"context"
	"iter"

	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
	"github.com/coverlsh/coverlsh/kernels"
)

// tanimotoMetric compares codes by the share of their ones that both have.
type tanimotoMetric struct{ app *app }

func (tanimotoMetric) scoreName() string { return "similarity" }

func (tanimotoMetric) score(x, y items) float64 {
	return float64(kernels.AndCount(x.codes, y.codes)) / float64(max(kernels.OrCount(x.codes, y.codes), 1))
}

func (m tanimotoMetric) matches(score float64) bool { return score >= m.app.threshold }

func (m tanimotoMetric) options(bits int) tanimoto.Options {
	return tanimoto.Options{Bits: bits, Threshold: m.app.threshold, MaxMemory: m.app.maxMemory, Progress: m.app.progress}
}

// joinBytes counts the bit planes, which take as much as the codes.
func (tanimotoMetric) joinBytes(it items) int64 {
	return limits.JoinBytes*int64(it.len()) + it.bytes(it.len())
}

func tanimotoPair(p tanimoto.Pair) pair { return pair{p.A, p.B, p.Similarity} }

func (m tanimotoMetric) pairs(ctx context.Context, it items) iter.Seq2[pair, error] {
	return convertPairs(tanimoto.Pairs(ctx, it.codes, nil, m.options(it.bits)), tanimotoPair)
}

func (m tanimotoMetric) clusters(ctx context.Context, it items) ([][]uint64, error) {
	return tanimoto.Clusters(ctx, it.codes, nil, m.options(it.bits))
}

func (m tanimotoMetric) dedupe(ctx context.Context, it items, where func(uint64) bool) ([]pair, error) {
	opts := m.options(it.bits)
	opts.Where = where
	pairs, err := tanimoto.Dedupe(ctx, it.codes, nil, opts)
	return convertList(pairs, tanimotoPair), err
}

func (m tanimotoMetric) plan(ctx context.Context, it items) ([]fact, error) {
	return m.app.factsOfBuilt(ctx, it)
}

func (m tanimotoMetric) build(ctx context.Context, it items, ids []uint64, metadata []byte) (anyIndex, error) {
	opts := m.options(it.bits)
	opts.Metadata = metadata
	opts.ShareMetadata = true
	ix, err := tanimoto.Build(ctx, it.codes, ids, opts)
	return tanimotoIndex{ix}, err
}

type tanimotoIndex struct{ *tanimoto.Index }

func (ix tanimotoIndex) all() iter.Seq2[uint64, items] {
	return allCodes(ix.All(), ix.header().shape.bits)
}

func (ix tanimotoIndex) header() indexHeader {
	opts := ix.Options()
	return indexHeader{
		criterion: criterion{by: byTanimoto, threshold: opts.Threshold},
		shape:     items{bits: opts.Bits},
		maxMemory: opts.MaxMemory,
		metadata:  opts.Metadata,
	}
}

func (ix tanimotoIndex) searcher(c criterion, progress func(done, total int)) searcher {
	b := &batcher[tanimoto.Match]{k: c.k, rows: ix.Len(), progress: progress, nearestFirst: true}
	b.hit = func(m tanimoto.Match) hit { return hit{m.ID, m.Similarity} }
	b.beyond = func(m tanimoto.Match) bool { return m.Similarity < c.threshold }
	b.nearest = func(ctx context.Context, dst [][]tanimoto.Match, queries items) ([][]tanimoto.Match, error) {
		return ix.NearestBatch(ctx, dst, queries.codes, c.k)
	}
	b.within = func(ctx context.Context, dst [][]tanimoto.Match, queries items, keep func(uint64) bool) ([][]tanimoto.Match, error) {
		return ix.Where(keep).WithinBatch(ctx, dst, queries.codes, c.threshold)
	}
	return b
}

func (ix tanimotoIndex) facts() []fact {
	return []fact{thresholdFact(ix.header().criterion), textFact("plan", "bit planes, "+memory.Size(ix.Memory()))}
}
