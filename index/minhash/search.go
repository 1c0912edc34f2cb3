package minhash

import (
	"cmp"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
)

// A Match is a signature that a query found, and their estimated similarity.
type Match struct {
	ID         uint64
	Similarity float64
}

// compareMatches puts the most similar first, and then the lowest id.
func compareMatches(a, b Match) int {
	return cmp.Or(cmp.Compare(b.Similarity, a.Similarity), cmp.Compare(a.ID, b.ID))
}

// Within appends to dst the signatures found whose estimated similarity to query
// reaches the threshold, the most similar first and then by ID. On an error it
// returns dst as it was.
func (ix *Index) Within(dst []Match, query Signature) ([]Match, error) {
	q := ix.searches.Get().(*search)
	defer ix.searches.Put(q)
	if err := ix.begin(q, query); err != nil {
		return dst, err
	}
	defer q.Leave()
	start := len(dst)
	for i := q.First(); i < q.Pieces(); i++ {
		p := q.Piece(i)
		hits := q.hitsIn(p, allHits)
		if len(hits) == 0 {
			continue
		}
		slices.Sort(hits)
		middle := len(dst)
		for _, h := range hits {
			dst = append(dst, q.matchOf(p, h))
		}
		if p.Unranked() {
			slices.SortFunc(dst[middle:], compareMatches)
		}
		if middle > start {
			q.merging = live.MergeMatches(dst[start:], middle-start, q.merging, compareMatches)
		}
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
	q := ix.searches.Get().(*search)
	defer ix.searches.Put(q)
	if err := ix.begin(q, query); err != nil {
		return Stats{}, err
	}
	defer q.Leave()
	var total Stats
	for i := q.First(); i < q.Pieces(); i++ {
		total.Matches += len(q.hitsIn(q.Piece(i), allHits))
		total.Probes += q.gatherer.Probes
		total.Candidates += q.gatherer.Candidates
		total.Scanned += q.gatherer.Scanned
	}
	return total, nil
}

// A search is a hold on a snapshot, with the scratch space of one query or change.
type search struct {
	live.Hold[*segment]
	scheme *scheme
	query  []uint32 // nil if nothing can match
	hashes []uint64 // of the query's bands

	gatherer hashtables.Gatherer
	spare    scratch
	hits     []hit
	merging  []Match
	row      []uint64 // a signature that is about to be added
}

func (s *scheme) newSearch() *search { return &search{scheme: s, row: make([]uint64, s.words())} }

// begin checks a query, and has q hold the current snapshot until its Leave.
func (ix *Index) begin(q *search, query Signature) error {
	if err := ix.life.Enter(&q.Hold); err != nil {
		return err
	}
	// An index that was never told its Params answers any query while it is empty.
	if ix.noParams && q.Len() == 0 && query.params != nil {
		q.query = nil
		return nil
	}
	if err := ix.check("query", query); err != nil {
		q.Leave()
		return err
	}
	q.aim(query)
	return nil
}

func (q *search) aim(query Signature) {
	q.query = query.values()
	q.hashes = q.scheme.hashAll(q.query, &q.spare)
}

// An extent says which hits a search needs.
type extent bool

const (
	allHits extent = false
	bestHit extent = true // and any others
)

// prefetchRows is how many candidates start to load together.
const prefetchRows = 16

// hitsIn returns the live rows of a piece that match the query, in any order. The next call reuses the slice.
func (q *search) hitsIn(p *live.Piece[*segment], need extent) []hit {
	q.gatherer.Start(p.Rows)
	q.hits = q.hits[:0]
	if p.Rows == 0 || q.query == nil {
		return nil
	}
	if !q.lookUp(p.Segment) {
		for rows := range q.gatherer.Scan(0, p.Rows) {
			if q.compareRows(p, rows) && need == bestHit && !p.Unranked() {
				break
			}
		}
		return q.hits
	}
	for rows := range q.gatherer.Batches(prefetchRows) {
		table.PrefetchRows(p.Segment.rows, q.scheme.words(), rows)
		// All copies of the query are in its first band's run, which a frozen table keeps in order of id.
		if q.compareRows(p, rows) && need == bestHit && p.Frozen() {
			break
		}
	}
	return q.hits
}

// lookUp finds the query's buckets in a segment. It reports false if the segment must be scanned.
func (q *search) lookUp(s *segment) bool {
	switch {
	case s.frozen != nil:
		q.gatherer.Find(s.frozen, q.hashes)
		return true
	case s.growing != nil:
		return q.gatherer.FindGrowing(s.growing, q.hashes)
	}
	return false
}

// compareRows adds the hits among some rows of a piece, and reports whether one is a copy of the query.
func (q *search) compareRows(p *live.Piece[*segment], rows []uint32) (foundCopy bool) {
	for _, row := range rows {
		if p.Dead(int(row)) {
			continue
		}
		differing, matches := q.scheme.compare(q.query, q.scheme.unpack(p.Segment.rows, int(row), &q.spare))
		if matches {
			q.hits = append(q.hits, newHit(differing, row))
			foundCopy = foundCopy || differing == 0
		}
	}
	return foundCopy
}

func (q *search) matchOf(p *live.Piece[*segment], h hit) Match {
	return Match{ID: p.ID(h.row()), Similarity: q.scheme.similarity(h.differing())}
}

// best returns the first match that Within would.
func (q *search) best() (best Match, found bool) {
	for i := q.First(); i < q.Pieces(); i++ {
		p := q.Piece(i)
		for _, h := range q.hitsIn(p, bestHit) {
			match := q.matchOf(p, h)
			if !found || compareMatches(match, best) < 0 {
				best = match
				found = true
			}
		}
	}
	return best, found
}
