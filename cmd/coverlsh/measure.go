package main

import "context"

// A measure is a way to compare items, and does the work of each subcommand that compares. The
// subcommands know only this interface. There are two kinds: [exact], on any index of the library
// that cannot miss, and [textMeasure] on texts.
type measure interface {
	// scoreName returns the name of the results' third column.
	scoreName() string
	// pairs prints every two items that match, in the order of the input.
	pairs(ctx context.Context, args []argument, out *rowWriter) error
	// clusters returns the groups that such pairs link.
	clusters(ctx context.Context, args []argument) (*clustering, error)
	// dedupe goes through the items in order, and keeps each that matches no kept one and none of -against.
	dedupe(ctx context.Context, job *dedupeJob) (*verdict, error)
	// search prints the matches in base of each of the queries. A saved base may settle the measure.
	search(ctx context.Context, base, queries string) error
}

// A measureFlag is the flag that chooses a measure.
type measureFlag string

const (
	byRadius   measureFlag = "-r"
	byTanimoto measureFlag = "-tanimoto"
	byCosine   measureFlag = "-cosine"
	byJaccard  measureFlag = "-jaccard"
)

// An itemKind is what a measure compares, as messages name one of them.
type itemKind string

const (
	codeItem   itemKind = "code"
	vectorItem itemKind = "vector"
	textItem   itemKind = "text"
)

// measures has a row for each measure.
var measures = map[measureFlag]struct {
	item itemKind
	// metric returns the measure's index. It is nil if the library has no exact one.
	metric func(*app) metric
	// lowest is the threshold that every two items reach.
	lowest float64
}{
	byRadius:   {item: codeItem, metric: func(a *app) metric { return hammingMetric{a} }},
	byTanimoto: {item: codeItem, metric: func(a *app) metric { return tanimotoMetric{a} }},
	byCosine:   {item: vectorItem, metric: func(a *app) metric { return cosineMetric{a} }, lowest: -1},
	byJaccard:  {item: textItem},
}

// A criterion says which items match, as the flags give it or as an index was built for it.
type criterion struct {
	by        measureFlag
	radius    int     // of byRadius; noRadius if only the k nearest count
	threshold float64 // of the others
	k         int     // 0 unless given
}

const noRadius = -1

// bounded reports whether there is a radius or a threshold.
func (c criterion) bounded() bool { return c.by != byRadius || c.radius != noRadius }

func (c criterion) item() itemKind { return measures[c.by].item }

func (a *app) measure() measure {
	if measures[a.by].metric == nil {
		return textMeasure{a}
	}
	return exact{a}
}

// metric returns the index of the measure, which must be an exact one.
func (a *app) metric() metric { return measures[a.by].metric(a) }

// A hit is a match by any measure.
type hit struct {
	id    uint64
	score float64 // a distance or a similarity
}

// A pair is two items that match, by their positions.
type pair struct {
	a, b  uint64
	score float64
}

// A clustering is the groups of two or more items, by their positions.
type clustering struct {
	groups [][]uint64
	names  names
	// unmatched counts, under -duplicates, the members that do not match the first of their group.
	unmatched int
}
