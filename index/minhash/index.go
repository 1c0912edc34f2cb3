package minhash

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// Options configure an index or a join. All but Threshold have a sound zero value.
type Options struct {
	// Threshold is the least estimated similarity of a match, in (0, 1]. Estimates
	// scatter, so half of the pairs whose true similarity equals it fall short:
	// set it a little below the similarity that matters.
	Threshold float64
	// Recall is the least chance of finding a pair whose estimate reaches the
	// threshold. Zero means 0.9, and 1 finds them all.
	Recall float64
	// MaxMemory bounds the bytes held, the index's copy of the signatures and ids
	// included. Less makes queries slower, at the same recall. Zero picks the
	// default of package index.
	MaxMemory int64
	// Workers bounds the goroutines of a build or a join. Zero is GOMAXPROCS.
	Workers int

	_ [0]func() // forbids == and unnamed fields, so that any field can be added
}

// A Match is a signature that a query found, and their estimated similarity.
type Match struct {
	ID         uint64
	Similarity float64
}

// An Index holds signatures under unique ids. It cuts each into bands, and compares
// those that share a whole band with a query. It is immutable, and safe for
// concurrent use.
type Index struct {
	params   Params // zero if there are no signatures
	plan     Plan
	agreeing int // the fewest equal components of a match
	ids      rules.IDs
	values   []uint32
	tables   *hashtables.Tables
	searches sync.Pool
}

// Build returns an index of a copy of signatures, which may be none, and must have
// equal Params. There is one id a signature, and nil ids are the row numbers from 0.
func Build(ctx context.Context, signatures []Signature, ids []uint64, opts Options) (*Index, error) {
	if !(opts.Threshold > 0 && opts.Threshold <= 1) {
		return nil, fmt.Errorf("%w: Threshold is %v; give a similarity above 0 and at most 1", ErrOptions, opts.Threshold)
	}
	recall, workers, err := sizing.Resolve(opts.Recall, opts.MaxMemory, opts.Workers)
	if err != nil {
		return nil, err
	}
	ix, rows := &Index{plan: Plan{Scan: true, Recall: 1}}, len(signatures)
	var order []uint32
	if ix.ids, order, err = rules.SortIDs(ctx, ids, rows); err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if rows == 0 {
		return ix, nil
	}
	ix.params = signatures[0].params
	for i, s := range signatures {
		if err := match(ix.params, s.params); err != nil {
			return nil, fmt.Errorf("signatures 0 and %d: %w", i, err)
		}
	}
	size := ix.params.Size
	data := 4*int64(rows)*int64(size) + ix.ids.Bytes()
	room, err := sizing.Room(opts.MaxMemory, data)
	if err != nil {
		return nil, err
	}
	ix.values = memory.Make[uint32](rows * size)
	for row := range rows {
		from := row
		if order != nil {
			from = int(order[row])
		}
		copy(ix.row(row), signatures[from].values)
	}
	ix.agreeing = leastAgreeing(opts.Threshold, size)
	ix.plan = newPlan(rows, size, size-ix.agreeing, recall, room)
	ix.plan.Memory += data
	if ix.plan.Scan {
		return ix, nil
	}
	ix.tables, err = hashtables.BuildStaged(ctx, ix.plan.Tables, rows, workers, func(_ int, dst []uint64, first, row int) {
		for i := range dst {
			dst[i] = ix.hash(ix.row(row), first+i)
		}
	})
	if err != nil {
		return nil, err
	}
	return ix, nil
}

func (ix *Index) row(row int) []uint32 { return ix.values[row*ix.params.Size:][:ix.params.Size] }

func (ix *Index) hash(values []uint32, band int) (hash uint64) {
	for _, value := range values[band*ix.plan.Hashes:][:ix.plan.Hashes] {
		hash = hashtables.Absorb(hash, uint64(value))
	}
	return splitmix.Mix(hash)
}

// Len returns the number of signatures.
func (ix *Index) Len() int { return ix.ids.Rows }

// Plan returns what Build chose.
func (ix *Index) Plan() Plan { return ix.plan }

// Within appends to dst the signatures found whose estimated similarity to query
// reaches the threshold, the most similar first and then by ID. On an error it
// returns dst as it was.
func (ix *Index) Within(dst []Match, query Signature) ([]Match, error) {
	if err := ix.check(query); err != nil {
		return dst, err
	}
	q := ix.search(query.values, 0)
	defer ix.searches.Put(q)
	slices.Sort(q.hits)
	for _, h := range q.hits {
		dst = append(dst, Match{ix.ids.At(h.row()), ix.similarity(h)})
	}
	return dst, nil
}

// Stats count the work of a query.
type Stats struct {
	Probes     int // bands looked up
	Candidates int // distinct signatures that they found, which were compared with the query
	Scanned    int // signatures compared in a scan
	Matches    int
}

// Explain runs Within, and returns what it did in place of what it found.
func (ix *Index) Explain(query Signature) (Stats, error) {
	if err := ix.check(query); err != nil {
		return Stats{}, err
	}
	q := ix.search(query.values, 0)
	defer ix.searches.Put(q)
	q.Matches = len(q.hits)
	return Stats(q.Stats), nil
}

func (ix *Index) check(query Signature) error {
	stored := ix.params
	if ix.Len() == 0 {
		stored = query.params
	}
	if err := match(stored, query.params); err != nil {
		return fmt.Errorf("the index and the query: %w", err)
	}
	return nil
}
