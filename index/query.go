package index

import (
	"cmp"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/segment"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/verify"
)

// A View answers queries as if its index had only some of its ids.
type View struct {
	ix   *Index
	keep func(id uint64) bool
}

// Where returns the view of the ids for which keep returns true. It copies
// nothing, and follows the index's changes. Queries call keep on codes that match,
// in any order and perhaps twice, and a batch calls it from several goroutines.
func (ix *Index) Where(keep func(id uint64) bool) View { return View{ix, keep} }

// Within appends to dst every code within radius of query, by distance and then ID.
//
// It allocates nothing once dst has room, apart from scratch space that is made
// on the first use of a radius or of a larger answer, and then reused.
func (ix *Index) Within(dst []Match, query []uint64, radius int) ([]Match, error) {
	return View{ix: ix}.Within(dst, query, radius)
}

// Within is [Index.Within] for the view's ids.
func (v View) Within(dst []Match, query []uint64, radius int) ([]Match, error) {
	r, err := v.begin(query, radius)
	if err != nil {
		return dst, err
	}
	defer r.release()
	return r.within(dst, query, min(radius, v.ix.opts.Bits), v.keep), nil
}

// begin validates a query and holds a snapshot for it.
func (v View) begin(query []uint64, radius int) (*reader, error) {
	if err := setup.CheckCode(query, v.ix.opts.Bits); err != nil {
		return nil, err
	}
	if err := setup.CheckRadius(radius); err != nil {
		return nil, err
	}
	return v.ix.read()
}

func (r *reader) within(dst []Match, query []uint64, radius int, keep func(uint64) bool) []Match {
	start := len(dst)
	for i := range r.pieces() {
		var hits []verify.Hit
		p := r.piece(i)
		if p.segment != nil {
			hits = p.segment.Within(&r.query, query, radius)
		} else {
			hits = r.query.Scan(query, p.codes(), radius)
		}
		if len(hits) > 0 {
			dst = r.mergeHits(dst, start, p, hits, keep)
		}
	}
	return dst
}

// mergeHits adds the hits of a piece, less those that are dead or not kept, to the
// sorted matches dst[start:].
func (r *reader) mergeHits(dst []Match, start int, p *piece, hits []verify.Hit, keep func(uint64) bool) []Match {
	middle := len(dst)
	if p.segment != nil && p.deaths == 0 && keep == nil {
		dst = slices.Grow(dst, len(hits))[:middle+len(hits)]
		ids, out := p.segment.IDs, dst[middle:]
		for i, hit := range hits {
			out[i] = Match{ids.At(hit.Row()), hit.Distance()}
		}
	} else {
		for _, hit := range hits {
			if p.keeps(hit.Row(), keep) {
				dst = append(dst, Match{p.id(hit.Row()), hit.Distance()})
			}
		}
		if p.journal != nil { // its rows are not in order of id
			slices.SortFunc(dst[middle:], compareMatches)
		}
	}
	if middle == start {
		return dst
	}
	r.spare = append(r.spare[:0], dst[middle:]...)
	for old, added := middle, len(r.spare); added > 0; {
		if old > start && compareMatches(dst[old-1], r.spare[added-1]) > 0 {
			dst[old+added-1], old = dst[old-1], old-1
		} else {
			dst[old+added-1], added = r.spare[added-1], added-1
		}
	}
	return dst
}

func compareMatches(a, b Match) int {
	if a.Distance != b.Distance {
		return a.Distance - b.Distance
	}
	return cmp.Compare(a.ID, b.ID)
}

func (p *piece) keeps(row int, keep func(uint64) bool) bool {
	return !p.dead(row) && (keep == nil || keep(p.id(row)))
}

// Any is the (c, r) query, where c is factor and at least 1. It stops at the first
// code that it meets within factor·radius of query, and reports false only if none
// lies within radius. Which code it returns, and whether it finds one beyond radius,
// depends on the plan.
func (ix *Index) Any(query []uint64, radius int, factor float64) (match Match, found bool, err error) {
	return View{ix: ix}.Any(query, radius, factor)
}

// Any is [Index.Any] for the view's ids.
func (v View) Any(query []uint64, radius int, factor float64) (match Match, found bool, err error) {
	if err := setup.CheckFactor(factor); err != nil {
		return Match{}, false, err
	}
	r, err := v.begin(query, radius)
	if err != nil {
		return Match{}, false, err
	}
	defer r.release()
	radius = min(radius, v.ix.opts.Bits)
	limit := int(math.Min(factor*float64(radius), float64(v.ix.opts.Bits)))
	for i := range r.pieces() {
		var hit verify.Hit
		p := r.piece(i)
		keep := segment.Keep(func(row int) bool { return p.keeps(row, v.keep) })
		if p.segment != nil {
			hit, found = p.segment.Any(&r.query, query, radius, limit, keep)
		} else {
			hit, found = r.query.ScanAny(query, p.codes(), limit, keep)
		}
		if found {
			return Match{p.id(hit.Row()), hit.Distance()}, true, nil
		}
	}
	return Match{}, false, nil
}

// Stats count the work of a query.
type Stats struct {
	Probes     int // keys looked up
	Runs       int // probes that found postings
	Postings   int // read by the filter
	Candidates int // postings that passed it, whose codes were compared with the query
	Scanned    int // codes compared in a scan
	Matches    int
}

// Explain runs Within, and returns what it did in place of what it found.
func (ix *Index) Explain(query []uint64, radius int) (Stats, error) {
	r, err := View{ix: ix}.begin(query, radius)
	if err != nil {
		return Stats{}, err
	}
	defer r.release()
	r.query.Stats = segment.Stats{}
	r.best = r.within(r.best[:0], query, min(radius, ix.opts.Bits), nil)
	s := r.query.Stats
	return Stats{s.Probes, s.Runs, s.Postings, s.Candidates, s.Scanned, len(r.best)}, nil
}
