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
	Twin      float64 // a match that is a copy of another, beyond what it costs a scan
}

// speeds are a back end's times with its data in the cache. Those of x86 are
// measured on Zen 5. NEON's are estimates from instruction counts.
type speeds struct {
	scanWord, sharedWord, filterPosting, sketchWindow float64
}

var backendSpeeds = [...]speeds{
	backend.AVX512: {0.055, 0.045, 0.1, 1},
	backend.AVX2:   {0.17, 0.14, 0.2, 1.5},
	backend.NEON:   {0.2, 0.18, 0.3, 3},
	backend.Go:     {0.7, 0.7, 1.2, 16},
}

// distance says how far from the core an array of the given size lives: 0 in a
// typical L2 cache, rising to 1 where nearly every read goes to memory.
func distance(bytes float64) float64 {
	const near, far = 1 << 20, 128 << 20
	return math.Min(math.Log2(math.Max(bytes/near, 1))/math.Log2(far/near), 1)
}

// A Footprint is the bytes of a set of tables.
type Footprint struct{ Directory, Arena float64 }

// NewCosts returns the costs of the back end in use, for rows codes of the given
// number of words under some tables.
func NewCosts(rows, words int, tables Footprint) Costs {
	s := backendSpeeds[backend.Current()]
	allWords := float64(rows) * float64(words)
	codes, directory, arena := distance(8*allWords), distance(4*tables.Directory), distance(tables.Arena) // runs evict buckets
	return Costs{
		Scan:       10 + allWords*max(s.scanWord, min(0.05+0.3*codes*codes, 0.25)),
		ScanShared: 10 + allWords*s.sharedWord,
		Query:      50,
		Table:      1 + s.sketchWindow*min(float64((words+1)/2), 48),
		Probe:      6 + 8*directory,
		Run:        8 + 17*arena,
		Posting:    max(s.filterPosting, 0.08+0.27*arena),
		Candidate:  4 + 5*arena + 8*codes + 0.3*float64(words),
		Twin:       2,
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
	joinSort  = 12
	joinProbe = 10
)
