package vectorstore

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
)

// NoRow is a row to skip that skips none.
const NoRow = -1

// improveRows is how many candidates Improve measures before it looks at the best.
const improveRows = 64

// Improve keeps one match from the buckets aimed at, or from all rows if t is nil:
// the nearest so far that is within the radius and is not skip. It stops once that
// is no further than enough, a finite number.
func (q *Search) Improve(t *hashtables.Tables, radius, enough float64, skip int) {
	if t == nil {
		for rows := range q.Scan(0, q.store.Rows) {
			if q.improve(rows, radius, enough, skip) {
				return
			}
		}
		return
	}
	q.Locate(t)
	for rows := range q.Batches(improveRows) {
		if q.improve(rows, radius, enough, skip) {
			return
		}
	}
}

// improve is Improve for some rows, and reports whether to stop.
func (q *Search) improve(rows []uint32, radius, enough float64, skip int) bool {
	s := q.store
	row, distance := q.Best()
	best := match{row, distance}
	bound := s.metric.bound(min(radius, best.distance))
	q.hits = q.query.Measure(q.hits[:0], rows, s.values, bound)
	for _, hit := range q.hits {
		if best.distance <= enough {
			break
		}
		if hit.Sum() > bound || hit.Row() == skip {
			continue
		}
		distance, ok := s.metric.within(s.Row(hit.Row()), q.query.Vector(), radius)
		if m := (match{hit.Row(), distance}); ok && m.compare(best) < 0 {
			best, bound, q.matches = m, s.metric.bound(distance), append(q.matches[:0], m)
		}
	}
	return best.distance <= enough
}

// Best returns the match that Improve has kept, or NoRow and +Inf.
func (q *Search) Best() (row int, distance float64) {
	if len(q.matches) == 0 {
		return NoRow, math.Inf(1)
	}
	return q.matches[0].row, q.matches[0].distance
}

// One returns the match that find keeps by calls of Improve, if there is one.
func One[M Match](s *Store, query []float32, find func(q *Search)) (match M, found bool, err error) {
	q, err := s.begin(query)
	if err != nil {
		return M{}, false, err
	}
	defer q.End()
	find(q)
	row, distance := q.Best()
	if row == NoRow {
		return M{}, false, nil
	}
	return M{ID: s.ids.At(row), Distance: distance}, true, nil
}
