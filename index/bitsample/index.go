package bitsample

import (
	"cmp"
	"context"

	"github.com/coverlsh/coverlsh/index/internal/lsh/codestore"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Options configure an index. All but Bits have a sound zero value.
type Options struct {
	// Bits is the width of a code, from 1 to 65,536. Radius is the largest distance
	// for which the tables reach the recall.
	Bits, Radius int
	// Seed picks the hashes, and so which matches are missed.
	Seed uint64
	// Recall is the least chance of finding a code within the radius. Zero means
	// 0.9, and 1 means a scan for any radius above 0.
	Recall float64
	// MaxMemory bounds the bytes held, the index's copy of the codes and ids
	// included. Less makes queries slower, at the same recall. Zero picks the
	// default of package index.
	MaxMemory int64
	// Workers bounds the goroutines of a build. Zero is GOMAXPROCS.
	Workers int

	// Factor, if not zero, is at least 1 and sets k as the papers do: on any data, a
	// table is expected to give at most one code beyond Factor times the radius, as
	// far as the budget allows. Zero picks the k that is quickest on a sample of the
	// codes, or a scan if that is quicker.
	Factor float64

	_ [0]func() // forbids == and unnamed fields, so that any field can be added
}

// A Match is a code that a query found.
type Match struct {
	ID       uint64
	Distance int
}

// An Index holds codes under unique ids. It is immutable, and safe for concurrent use.
type Index struct {
	store  *codestore.Store
	plan   Plan
	family *family // nil for a scan
}

// Build returns an index of a copy of codes, which may be none. There is one id a
// code, and nil ids are the row numbers from 0.
func Build(ctx context.Context, codes, ids []uint64, opts Options) (*Index, error) {
	if err := rules.CheckFactor(cmp.Or(opts.Factor, 1)); err != nil {
		return nil, err
	}
	s, err := codestore.New(ctx, codes, ids, codestore.Options{
		Bits: opts.Bits, Radius: opts.Radius, Seed: opts.Seed, Recall: opts.Recall, MaxMemory: opts.MaxMemory, Workers: opts.Workers,
	})
	if err != nil {
		return nil, err
	}
	ix := &Index{store: s, plan: newPlan(s, opts.Factor)}
	if err = ctx.Err(); err == nil && !ix.plan.Scan {
		ix.family, err = newFamily(ctx, s, ix.plan)
	}
	if err != nil {
		return nil, err
	}
	return ix, nil
}

// Len returns the number of codes.
func (ix *Index) Len() int { return ix.store.Rows }

// Plan returns what Build chose.
func (ix *Index) Plan() Plan { return ix.plan }

// Within appends to dst the codes found within radius of query, by distance and
// then ID. A radius below the built one needs fewer tables for the same recall,
// and one above it scans. On an error it returns dst as it was.
func (ix *Index) Within(dst []Match, query []uint64, radius int) ([]Match, error) {
	return codestore.Within(dst, ix.store, ix.family, query, radius)
}

// Stats count the work of a query.
type Stats struct {
	Probes     int // keys looked up
	Candidates int // distinct codes that they found, which were compared with the query
	Scanned    int // codes compared in a scan
	Matches    int
}

// Explain runs Within, and returns what it did in place of what it found.
func (ix *Index) Explain(query []uint64, radius int) (Stats, error) {
	stats, err := codestore.Explain(ix.store, ix.family, query, radius)
	return Stats(stats), err
}
