// Package bitsample is classical locality-sensitive hashing for Hamming space. It
// can miss: it finds a code at the radius with the probability Recall, and nearer
// ones more often. It never returns one beyond the radius. Package index takes the
// same codes and never misses, so start there.
//
// It is the scheme of Indyk and Motwani (1998). Each of L tables keys the codes by
// k of their bits, chosen at random. The same data and options give the same
// answers on every back end, with any number of workers.
package bitsample

import (
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/buckets"
	"github.com/coverlsh/coverlsh/index/internal/draw"
	"github.com/coverlsh/coverlsh/index/internal/hamming"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/tune"
	"github.com/coverlsh/coverlsh/index/internal/verify"
)

// Options configures an index. All but Bits may be zero.
type Options struct {
	// Bits is the width of a code, from 1 to 65,536. Radius is the largest distance
	// for which the tables reach the recall.
	Bits, Radius int
	MaxMemory    int64 // bytes; 0 picks the default of package index
	Workers      int   // 0 is GOMAXPROCS
	Seed         uint64
	// Recall is the least chance of finding a code within the radius. Zero means
	// 0.9, and 1 means a scan for any radius above 0.
	Recall float64
	// Factor is the c of the papers, at least 1. It sets k as they do, so that on any
	// data a table is expected to give at most one code beyond c times the radius,
	// as far as the budget allows. Zero picks the k that is quickest on a sample of
	// the codes, or a scan if that is quicker.
	Factor float64
}

// A Match is a code that a query found.
type Match struct {
	ID       uint64
	Distance int
}

// An Index holds codes under unique ids. It is immutable, and safe for concurrent use.
type Index struct {
	store  *hamming.Store
	plan   Plan
	family family
	tables *buckets.Tables // nil for a scan
	needed []int           // tables for each radius that the index has enough for
}

// Build indexes a copy of the codes. If ids is nil, the ids are row numbers from 0.
func Build(ctx context.Context, codes, ids []uint64, opts Options) (*Index, error) {
	var err error
	if opts.Recall, err = opts.check(); err != nil {
		return nil, err
	}
	s, err := hamming.New(codes, ids, opts.Bits, opts.MaxMemory, opts.Workers)
	if err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	opts.Radius = min(opts.Radius, opts.Bits)
	ix := &Index{store: s, plan: newPlan(s, opts)}
	if ix.plan.Scan {
		return ix, nil
	}
	for radius := range opts.Radius + 1 {
		ix.needed = append(ix.needed, tune.Tables(tune.Avoids(s.Bits, radius, ix.plan.Hashes), opts.Recall))
	}
	ix.family = newFamily(s.Bits, ix.plan, folds(opts.Radius), draw.Stream(opts.Seed, draw.Hashes))
	ix.tables, err = buckets.Build(ctx, ix.plan.Tables, s.Rows, 1, s.Workers, func(dst []uint64, table, first int) {
		for i := range dst {
			dst[i] = ix.family.hash(s.Row(first+i), table)
		}
	})
	if err != nil {
		return nil, err
	}
	return ix, nil
}

func (o Options) check() (recall float64, err error) {
	if err := setup.CheckRadius(o.Radius); err != nil {
		return 0, err
	}
	if o.Factor != 0 {
		if err := setup.CheckFactor(o.Factor); err != nil {
			return 0, err
		}
	}
	return tune.Recall(o.Recall)
}

// Len returns the number of codes.
func (ix *Index) Len() int { return ix.store.Rows }

// Plan returns what Build chose.
func (ix *Index) Plan() Plan { return ix.plan }

// aim starts a query on as many tables as its radius needs. They are nil if the
// index has too few, and the query must scan.
func (ix *Index) aim(query []uint64, radius int) (*hamming.Search, *buckets.Tables, error) {
	if err := setup.CheckRadius(radius); err != nil {
		return nil, nil, err
	}
	q, err := ix.store.Begin(query)
	if err != nil || radius >= len(ix.needed) {
		return q, nil, err
	}
	for table := range ix.needed[radius] {
		q.AimNear(ix.tables, table, ix.family.hash(query, table), ix.family.bound(radius))
	}
	return q, ix.tables, nil
}

// Within appends to dst the codes found within radius of query, by distance and
// then ID. A radius below the built one needs fewer tables for the same recall,
// and one above it scans. On an error it returns dst as it was.
func (ix *Index) Within(dst []Match, query []uint64, radius int) ([]Match, error) {
	q, tables, err := ix.aim(query, radius)
	if err != nil {
		return dst, err
	}
	defer q.End()
	q.Gather(query, tables, min(radius, ix.store.Bits))
	for _, hit := range q.Hits {
		dst = append(dst, ix.match(hit))
	}
	return dst, nil
}

func (ix *Index) match(hit verify.Hit) Match {
	return Match{ix.store.IDs.At(hit.Row()), hit.Distance()}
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
	q, tables, err := ix.aim(query, radius)
	if err != nil {
		return Stats{}, err
	}
	defer q.End()
	q.Gather(query, tables, min(radius, ix.store.Bits))
	return Stats(q.Stats), nil
}

// Any is the (c, r) query. It stops at the first code that it meets within
// c·radius of query, and gives up at a cap on candidates: twice as many as any data
// can be expected to give from beyond that. For the built Radius and Factor the cap
// is the papers' 2L. c is at least 1.
//
// If a code lies within radius, Any fails with a chance of at most 1 − Recall, plus
// that of reaching the cap. That is at most a half, on data that all lies just
// beyond c·radius, and far less on any other.
func (ix *Index) Any(query []uint64, radius int, c float64) (match Match, found bool, err error) {
	if err := setup.CheckFactor(c); err != nil {
		return Match{}, false, err
	}
	q, tables, err := ix.aim(query, radius)
	if err != nil {
		return Match{}, false, err
	}
	defer q.End()
	ix.first(q, tables, query, radius, reach(ix.store.Bits, radius, c))
	if len(q.Hits) == 0 {
		return Match{}, false, nil
	}
	return ix.match(slices.Min(q.Hits)), true, nil
}

// reach returns c·radius as a distance between codes.
func reach(bits, radius int, c float64) int { return int(min(c*float64(radius), float64(bits))) }

// firstRows is how many candidates Any measures at a time.
const firstRows = 16

func (ix *Index) first(q *hamming.Search, tables *buckets.Tables, query []uint64, radius, reach int) {
	if tables == nil {
		q.KeepAll(query, reach, 1)
		return
	}
	far := float64(ix.Len()) * tune.Avoids(ix.store.Bits, reach+1, ix.plan.Hashes)
	left := int(min(math.Ceil(2*float64(ix.needed[radius])*max(far, 1)), float64(ix.Len())))
	q.Locate(tables)
	for rows := range q.Batches(firstRows) {
		q.Keep(query, rows[:min(len(rows), left)], reach)
		if left -= len(rows); left <= 0 || len(q.Hits) > 0 {
			return
		}
	}
}
