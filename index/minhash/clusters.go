package minhash

import (
	"context"
	"iter"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/shared/forest"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// Clusters returns the groups of two or more signatures that the pairs of [Pairs]
// connect, directly or through others. The ids of a group ascend, and the groups
// are in order of their first id. It makes no copy of the signatures.
//
// Signatures that all match each other take time about linear in their
// number. Many sets that are all alike, but too little to reach the
// threshold, take quadratic time, as they do in Pairs.
func Clusters(ctx context.Context, signatures []Signature, ids []uint64, opts Options) ([][]uint64, error) {
	b, err := newBatch(ctx, signatures, ids, opts)
	if err != nil {
		return nil, err
	}
	c := &clustering{batch: b, Forest: forest.New(b.rows())}
	if err := c.run(ctx, rules.Workers(opts.Workers)); err != nil {
		return nil, err
	}
	return c.Groups(b.ids), nil
}

// A clustering builds no tables. A bucket is the rows with one key in one band, and
// a pair is two rows of a bucket that match, so each bucket is connected by itself.
type clustering struct {
	*batch
	forest.Forest
}

func (c *clustering) run(ctx context.Context, workers int) error {
	bands := max(c.bands, 1) // a scan has one empty band, which all rows share
	scratch := make([]struct {
		grouper
		linker
	}, min(workers, bands))
	rows := c.distinct(ctx, &scratch[0].grouper)
	return parallel.For(ctx, workers, bands, func(worker, band int) {
		s := &scratch[worker]
		key := func(row uint32) uint32 { return hashtables.Key(hashValues(c.band(c.row(int(row)), band)), c.rows()) }
		for bucket := range s.buckets(ctx, rows, key) {
			s.link(ctx, c, bucket)
		}
	})
}

// distinct connects equal rows, and returns the first of each kind. The others have
// its keys and its matches, so they can add nothing.
func (c *clustering) distinct(ctx context.Context, g *grouper) []uint32 {
	rows := make([]uint32, c.rows())
	for row := range rows {
		rows[row] = uint32(row)
	}
	var kinds []uint32
	for bucket := range g.buckets(ctx, rows, func(row uint32) uint32 { return uint32(hashValues(c.row(int(row)))) }) {
		kinds = kinds[:0]
		for _, e := range bucket {
			equal := func(row uint32) bool { return c.differing(row, e.row()) == 0 }
			if i := slices.IndexFunc(kinds, equal); i >= 0 {
				c.Connect(kinds[i], e.row())
			} else {
				kinds = append(kinds, e.row())
			}
		}
	}
	return slices.DeleteFunc(rows, func(row uint32) bool { return c.Root(row) != row })
}

// An entry is a key in the high half and a row in the low half.
type entry uint64

func (e entry) row() uint32 { return uint32(e) }

// A grouper is the memory in which one goroutine sorts rows into buckets.
type grouper struct {
	keys    []uint32
	marks   []struct{ once, twice uint64 }
	entries []entry
}

// checkRows is how many rows are handled between looks at the context.
const checkRows = 1 << 12

// buckets yields each group of two or more rows with one key, in order of row. It
// stops early if ctx is cancelled.
func (g *grouper) buckets(ctx context.Context, rows []uint32, key func(row uint32) uint32) iter.Seq[[]entry] {
	return func(yield func([]entry) bool) {
		g.keys = memory.Resize(g.keys, len(rows))
		for i, row := range rows {
			if i%checkRows == 0 && ctx.Err() != nil {
				return
			}
			g.keys[i] = key(row)
		}
		for entries := g.sortRepeated(rows); len(entries) > 0; {
			n := 1
			for n < len(entries) && entries[n]>>32 == entries[0]>>32 {
				n++
			}
			if n > 1 && (ctx.Err() != nil || !yield(entries[:n])) {
				return
			}
			entries = entries[n:]
		}
	}
}

// sortRepeated returns the sorted entries of the rows whose key may be another's too.
// Most keys are not, and 16 marks a row spare all but a sixteenth of those the sort.
func (g *grouper) sortRepeated(rows []uint32) []entry {
	g.marks, g.entries = memory.Resize(g.marks, len(rows)/4+1), slices.Grow(g.entries[:0], len(rows))
	clear(g.marks)
	place := func(key uint32) (word, bit uint64) { return uint64(key) * uint64(len(g.marks)) >> 32, 1 << (key % 64) }
	for _, key := range g.keys {
		word, bit := place(key)
		m := &g.marks[word]
		m.once, m.twice = m.once|bit, m.twice|m.once&bit
	}
	for i, key := range g.keys {
		if word, bit := place(key); g.marks[word].twice&bit != 0 {
			g.entries = append(g.entries, entry(key)<<32|entry(rows[i]))
		}
	}
	slices.Sort(g.entries)
	return g.entries
}
