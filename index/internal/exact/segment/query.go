package segment

import (
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
	"github.com/coverlsh/coverlsh/kernels"
)

// A Query is the scratch space of one search at a time. The hits that a search
// returns live in it, until the next.
type Query struct {
	Stats Stats // summed over searches
	// Spent sums the estimated cost of searches, in the unit of planner.Costs.
	Spent float64

	sketches    []uint64
	probes      []table.Probe
	spills      table.Spills
	marks       *table.Marks
	rows        []uint32 // the candidates
	hits, spare []verify.Hit
	counts      []uint32
	scanned     []kernels.Match
	best        shortlist
}

// Stats count the work of searches.
type Stats struct {
	Probes, Runs, Postings, Candidates, Scanned int
}

// Room is memory for the searches of a Query and a Scanner to start in. As part of one larger
// allocation, it saves new ones from growing each of their slices.
type Room struct {
	sketches    [128]uint64
	probes      [512]table.Probe
	marks       table.Marks
	rows        [2048]uint32
	hits, spare [512]verify.Hit
	counts      [1024]uint32
	scanned     [256]kernels.Match
	best        [64]verify.Hit

	// A Scanner has room for one query.
	job     [1]job
	code    [16]uint64
	radius  [1]int
	list    [1][]kernels.Match
	listed  [128]kernels.Match
	jobHits [64]verify.Hit
}

// Use makes q and s start in r.
func (r *Room) Use(q *Query, s *Scanner) {
	r.job[0].best.hits, r.list[0] = r.jobHits[:0], r.listed[:0]
	*s = Scanner{jobs: r.job[:0], codes: r.code[:0], radii: r.radius[:0], lists: r.list[:0]}
	*q = Query{sketches: r.sketches[:0], probes: r.probes[:0], marks: &r.marks, rows: r.rows[:0], hits: r.hits[:0],
		spare: r.spare[:0], counts: r.counts[:0], scanned: r.scanned[:0], best: shortlist{hits: r.best[:0]}}
}
