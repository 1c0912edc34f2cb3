package kernels

import "slices"

// spanWords is how much of the codes all teams take turns on. It fits the
// second-level cache, and is long enough to pay for laying out a team.
const spanWords = 1 << 14

// denseStretch is how many rows go one query at a time once matches are dense,
// before the lanes get another try.
const denseStretch = 1024

func spanRows(words int) int { return rowsIn(spanWords, words) }

// A team is up to laneCount consecutive queries of a batch, with a list for each.
// It scans a span of codes with all of them in vector lanes if that pays, and
// otherwise one query at a time over each block of the span.
type team struct {
	lists   [][]Match
	queries []uint64
	words   int
}

// newTeam returns the team that starts with a batch's query first.
func newTeam(lists [][]Match, queries []uint64, words, first int) *team {
	return &team{lists[first:min(first+laneCount, len(lists))], queries[first*words:], words}
}

// takeTurns gives each span of the rows from row on to each team of count queries.
func takeTurns(count, words, row, rows int, scan func(first, row, end int)) {
	for step := spanRows(words); row < rows; row += step {
		for first := 0; first < count; first += laneCount {
			scan(first, row, min(rows, row+step))
		}
	}
}

func (t *team) query(i int) []uint64 { return t.queries[i*t.words:][:t.words] }

// within appends to each list its matches among the rows from row to end.
func (t *team) within(codes []uint64, row, end int, radii []int) {
	s := laneScan{lists: t.lists, codes: codes, row: row, end: end}
	for i := range t.lists {
		s.bounds[i] = uint16(min(max(radii[i], -1), 64*t.words) + 1)
	}
	for s.row < end {
		if s.layout = t.bestLayout(end - s.row); s.layout == apart {
			t.withinEach(codes, s.row, end, radii)
			return
		}
		dense := t.scanLanes(&s)
		s.row = min(end, dense+denseStretch)
		t.withinEach(codes, dense, s.row, radii)
	}
}

func (t *team) withinEach(codes []uint64, row, end int, radii []int) {
	for step := blockRows(t.words); row < end; row += step {
		for i, list := range t.lists {
			if radii[i] >= 0 {
				t.lists[i] = withinChunks(list, t.query(i), &codes[0], row, min(end, row+step), radii[i])
			}
		}
	}
}

// nearest offers the rows from row to end to each list, which is a heap.
func (t *team) nearest(codes []uint64, row, end int) {
	canImprove := func(best []Match) bool { return best[0].Distance > 0 }
	if !slices.ContainsFunc(t.lists, canImprove) {
		return
	}
	layout := t.bestLayout(end - row)
	if layout == apart {
		for step := blockRows(t.words); row < end; row += step {
			for i, best := range t.lists {
				heap(best).scan(t.query(i), codes, row, min(end, row+step))
			}
		}
		return
	}
	var noRoom [laneCount][]Match
	s := laneScan{lists: noRoom[:], codes: codes, row: row, end: end, layout: layout, nearest: true}
	for i, best := range t.lists {
		s.bounds[i] = uint16(best[0].Distance)
	}
	t.scanLanes(&s)
}
