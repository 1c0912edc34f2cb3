package main

import (
	"context"
	"iter"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
	"github.com/coverlsh/coverlsh/kernels"
)

// hammingMetric compares codes by the number of bits in which they differ.
type hammingMetric struct{ app *app }

func (hammingMetric) scoreName() string { return "distance" }

func (hammingMetric) score(x, y items) float64 { return float64(kernels.Hamming(x.codes, y.codes)) }

func (m hammingMetric) matches(score float64) bool { return score <= float64(m.app.radius) }

// options has, with neither -r nor -k, a radius that is usual for near-duplicates.
func (m hammingMetric) options(bits int) index.Options {
	a := m.app
	radius := max(a.radius, 0)
	if a.radius == noRadius && a.k == 0 {
		radius = bits / 20
	}
	return index.Options{Bits: bits, Radius: min(radius, bits), Nearest: a.k, MaxMemory: a.maxMemory, Progress: a.progress}
}

func (hammingMetric) joinBytes(it items) int64 { return limits.JoinBytes * int64(it.len()) }

func hammingPair(p index.Pair) pair { return pair{p.A, p.B, float64(p.Distance)} }

func (m hammingMetric) pairs(ctx context.Context, it items) iter.Seq2[pair, error] {
	return convertPairs(index.Pairs(ctx, it.codes, nil, m.options(it.bits)), hammingPair)
}

func (m hammingMetric) clusters(ctx context.Context, it items) ([][]uint64, error) {
	return index.Clusters(ctx, it.codes, nil, m.options(it.bits))
}

func (m hammingMetric) dedupe(ctx context.Context, it items, where func(uint64) bool) ([]pair, error) {
	opts := m.options(it.bits)
	opts.Where = where
	pairs, err := index.Dedupe(ctx, it.codes, nil, opts)
	return convertList(pairs, hammingPair), err
}

func (m hammingMetric) plan(ctx context.Context, it items) ([]fact, error) {
	opts := m.options(it.bits)
	plan, err := index.NewPlan(ctx, it.codes, nil, opts)
	return planFacts(opts.Radius, opts.Nearest, plan), err
}

func (m hammingMetric) build(ctx context.Context, it items, ids []uint64, metadata []byte) (anyIndex, error) {
	opts := m.options(it.bits)
	opts.Metadata = metadata
	opts.ShareMetadata = true
	ix, err := m.app.buildInSpareMemory(ctx, it.codes, ids, opts)
	return hammingIndex{ix}, err
}

type hammingIndex struct{ *index.Index }

func (ix hammingIndex) all() iter.Seq2[uint64, items] {
	return allCodes(ix.All(), ix.header().shape.bits)
}

func (ix hammingIndex) header() indexHeader {
	opts := ix.Options()
	return indexHeader{
		criterion: criterion{by: byRadius, radius: opts.Radius, k: opts.Nearest},
		shape:     items{bits: opts.Bits},
		maxMemory: opts.MaxMemory,
		metadata:  opts.Metadata,
	}
}

func (ix hammingIndex) searcher(c criterion, progress func(done, total int)) searcher {
	b := &batcher[index.Match]{k: c.k, rows: ix.Len(), progress: progress}
	b.hit = func(m index.Match) hit { return hit{m.ID, float64(m.Distance)} }
	b.beyond = func(m index.Match) bool { return c.bounded() && m.Distance > c.radius }
	b.nearest = func(ctx context.Context, dst [][]index.Match, queries items) ([][]index.Match, error) {
		return ix.NearestBatch(ctx, dst, queries.codes, c.k)
	}
	if c.bounded() {
		b.within = func(ctx context.Context, dst [][]index.Match, queries items, keep func(uint64) bool) ([][]index.Match, error) {
			return ix.Where(keep).WithinBatch(ctx, dst, queries.codes, c.radius)
		}
	}
	return b
}

func (ix hammingIndex) facts() []fact {
	built := ix.header()
	return planFacts(built.radius, built.k, ix.Plan())
}

func planFacts(radius, k int, plan index.Plan) []fact {
	facts := []fact{numberFact("radius", radius)}
	if k > 0 {
		facts = append(facts, numberFact("k", k))
	}
	return append(facts, textFact("plan", plan.String()))
}
