package index

import "github.com/coverlsh/coverlsh/index/internal/exact/segment"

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
