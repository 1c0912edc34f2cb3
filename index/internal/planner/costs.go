package planner

import (
	"math"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// Costs are times in nanoseconds. Only their ratios matter, and a wrong one costs
// speed, never a match.
type Costs struct {
	Scan float64 // of all the codes, for one query
	// ScanShared is Scan where many queries share each pass over the codes.
	ScanShared float64

	Query     float64 // whatever its size
	Table     float64 // its sketch
	Probe     float64
	Run       float64 // a probe that finds one
	Posting   float64
	Candidate float64 // fetched, verified and sorted
	Twin      float64 // a match that is a copy of another
}

// speeds are a back end's times with its data in the cache. Those of x86 are
// measured on Zen 5. NEON's are estimates from instruction counts.
type speeds struct {
	scanWord, sharedWord, filterPosting, sketchWindow float64
}

var backendSpeeds = [...]speeds{
	backend.AVX512: {0.05, 0.04, 0.07, 0.7},
	backend.AVX2:   {0.14, 0.11, 0.13, 1},
	backend.NEON:   {0.17, 0.15, 0.2, 2.5},
	backend.Go:     {0.5, 0.5, 0.9, 12},
}

// distance says how far from the core an array of the given size lives: 0 in a
// typical L2 cache, rising to 1 where nearly every read goes to memory.
func distance(bytes float64) float64 {
	const near, far = 1 << 20, 128 << 20
	return math.Min(math.Log2(math.Max(bytes/near, 1))/math.Log2(far/near), 1)
}

// NewCosts returns the costs of the back end in use, for rows codes of the given
// number of words, under tables of the given size.
func NewCosts(rows, words int, tableBytes int64) Costs {
	s := backendSpeeds[backend.Current()]
	allWords := float64(rows) * float64(words)
	codes, tables := distance(8*allWords), distance(float64(tableBytes))
	return Costs{
		Scan:       10 + allWords*math.Max(s.scanWord, 0.05+0.15*codes*codes),
		ScanShared: 10 + allWords*s.sharedWord,
		Query:      40,
		Table:      1 + s.sketchWindow*math.Min(float64((words+1)/2), 48),
		Probe:      4 + 4*tables,
		Run:        5 + 9*tables,
		Posting:    math.Max(s.filterPosting, 0.05+0.15*tables),
		Candidate:  3 + 4*tables + 5*codes + 0.2*float64(words),
		Twin:       4,
	}
}

// Lookups returns the cost of a query up to the point where it knows the lengths
// of its runs.
func (c *Costs) Lookups(tables, probes float64) float64 {
	return c.Query + c.Table*tables + c.Probe*probes
}

// LookupShare bounds Lookups, as a share of Scan. That much is lost where the runs
// turn out to be so long that the query scans after all.
const LookupShare = 0.2

// The times of a join, a posting: to sort it, and to compare it with its run.
const (
	joinSort    = 8
	joinProbe   = 7
	joinPosting = 0.06
)
