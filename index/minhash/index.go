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
	// default of package index. A join makes no copy, but counts the signatures too.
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
	values   []uint32    // the rows back to back, unless they are borrowed
	borrowed []Signature // the caller's, for the length of a join
	order    []uint32    // where each row is in borrowed, or nil if in its place
	tables   *hashtables.Tables
	searches sync.Pool
}

// Build returns an index of a copy of signatures, which may be none, and must have
// equal Params. There is one id a signature, and nil ids are the row numbers from 0.
func Build(ctx context.Context, signatures []Signature, ids []uint64, opts Options) (*Index, error) {
	ix, err := borrow(ctx, signatures, ids, opts)
	if err != nil {
		return nil, err
	}
	values := memory.Make[uint32](ix.Len() * ix.params.Size)
	for row := range ix.Len() {
		copy(values[row*ix.params.Size:], ix.row(row))
	}
	ix.values, ix.borrowed, ix.order = values, nil, nil
	if err := ix.buildTables(ctx, rules.Workers(opts.Workers)); err != nil {
		return nil, err
	}
	return ix, nil
}

// borrow checks the arguments of Build, and returns an index with its plan but no
// tables, which reads the signatures where they are. They count against the budget
// all the same, so that a join has the plan, and so the answers, of a built index.
func borrow(ctx context.Context, signatures []Signature, ids []uint64, opts Options) (*Index, error) {
	if !(opts.Threshold > 0 && opts.Threshold <= 1) {
		return nil, fmt.Errorf("%w: Threshold is %v; give a similarity above 0 and at most 1", ErrOptions, opts.Threshold)
	}
	recall, _, err := sizing.Resolve(opts.Recall, opts.MaxMemory, opts.Workers)
	if err != nil {
		return nil, err
	}
	ix, rows := &Index{plan: Plan{Scan: true, Recall: 1}, borrowed: signatures}, len(signatures)
	if ix.ids, ix.order, err = rules.SortIDs(ctx, ids, rows); err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if rows == 0 {
		return ix, nil
	}
	ix.params = signatures[0].Params()
	for i, s := range signatures {
		if err := match(ix.params, s.Params()); err != nil {
			return nil, fmt.Errorf("signatures 0 and %d: %w", i, err)
		}
	}
	size := ix.params.Size
	data := 4*int64(rows)*int64(size) + ix.ids.Bytes()
	room, err := sizing.Room(opts.MaxMemory, data)
	if err != nil {
		return nil, err
	}
	ix.agreeing = leastAgreeing(opts.Threshold, size)
	ix.plan = newPlan(rows, size, size-ix.agreeing, recall, room)
	ix.plan.Memory += data
	return ix, nil
}

func (ix *Index) buildTables(ctx context.Context, workers int) (err error) {
	if ix.plan.Scan {
		return nil
	}
	ix.tables, err = hashtables.BuildStaged(ctx, ix.plan.Tables, ix.Len(), workers, func(_ int, dst []uint64, first, row int) {
		for i := range dst {
			dst[i] = ix.hash(ix.row(row), first+i)
		}
	})
	return err
}

func (ix *Index) row(row int) []uint32 {
	if ix.borrowed == nil {
		return ix.values[row*ix.params.Size:][:ix.params.Size]
	}
	if ix.order != nil {
		row = int(ix.order[row])
	}
	return ix.borrowed[row].words[:ix.params.Size]
}

func (ix *Index) hash(values []uint32, band int) uint64 {
	return hashValues(values[band*ix.plan.Hashes:][:ix.plan.Hashes])
}

func hashValues(values []uint32) (hash uint64) {
	for _, value := range values {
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
	q := ix.search(query.values(), 0)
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
	q := ix.search(query.values(), 0)
	defer ix.searches.Put(q)
	q.Matches = len(q.hits)
	return Stats(q.Stats), nil
}

func (ix *Index) check(query Signature) error {
	stored := ix.params
	if ix.Len() == 0 {
		stored = query.Params()
	}
	if err := match(stored, query.Params()); err != nil {
		return fmt.Errorf("the index and the query: %w", err)
	}
	return nil
}
