package vectorstore

import (
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
)

// Within appends to dst the matches that a scheme finds within the store's radius,
// by distance and then id. On an error it returns dst as it was.
func Within[M Match](dst []M, s *Store, scheme Scheme, query []float32) ([]M, error) {
	q, err := s.begin(query)
	if err != nil {
		return dst, err
	}
	defer q.End()
	q.gather(scheme)
	slices.SortFunc(q.matches, match.compare)
	for _, m := range q.matches {
		dst = append(dst, M{ID: s.ids.At(m.row), Distance: m.distance})
	}
	return dst, nil
}

// Explain returns the work of Within.
func Explain(s *Store, scheme Scheme, query []float32) (hashtables.Stats, error) {
	q, err := s.begin(query)
	if err != nil {
		return hashtables.Stats{}, err
	}
	defer q.End()
	q.gather(scheme)
	q.Matches = len(q.matches)
	return q.Stats, nil
}

// gather also scans if merely to read the buckets would take longer.
func (q *Search) gather(scheme Scheme) {
	s := q.store
	t := scheme.Aim(q)
	if q.offered {
		return
	}
	if t == nil || float64(q.Locate(t))*sizing.PostingCost > s.ScanCost() {
		for rows := range q.Scan(0, s.Rows) {
			q.keep(rows)
		}
		return
	}
	for rows := range q.Batches(hashtables.Whole) {
		q.keep(rows)
	}
}

// Offer takes all the candidates of a query for [Within], each once.
func (q *Search) Offer(rows []uint32) {
	q.offered = true
	q.Candidates += len(rows)
	q.keep(rows)
}

// keep adds those of rows that are within the radius to the matches.
func (q *Search) keep(rows []uint32) {
	s := q.store
	q.hits = q.query.Measure(q.hits[:0], rows, s.values, s.metric.bound(s.Radius))
	for _, hit := range q.hits {
		if distance, ok := s.metric.within(s.Row(hit.Row()), q.query.Vector(), s.Radius); ok {
			q.matches = append(q.matches, match{hit.Row(), distance})
		}
	}
}
