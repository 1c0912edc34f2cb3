package planner

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/internal/backend"
)

// Costs are times in nanoseconds. Only their ratios matter, and a wrong one costs
// speed, never a match.
type Costs struct {
	Scan float64 // of all the codes, for one query
	// ScanShared is Scan where many queries share each pass over the codes.
	ScanShared float64
	// PlanesShared is ScanShared on bit planes, with the work of listing them and of the first block.
	PlanesShared float64

	Query     float64 // whatever its size
	Table     float64 // its sketch
	Probe     float64
	Run       float64 // a probe that finds one
	Head      float64 // of a growing table's bucket, on top of its Run
	Posting   float64
	Candidate float64 // fetched, verified and sorted
	Wait      float64 // for the first candidate, whose fetch nothing overlaps
	Twin      float64 // a match that is a copy of another, beyond what it costs a scan
}

// speeds are a back end's times with its data in the cache. Those of x86 are
// measured on Zen 5. NEON's are estimates from instruction counts.
type speeds struct {
	scanWord, sharedWord, planesWord, filterPosting, sketchWindow float64
}

var backendSpeeds = [...]speeds{
	backend.AVX512: {0.055, 0.035, 0.06, 0.16, 1.5},
	backend.AVX2:   {0.17, 0.14, 0.1, 0.24, 2},
	backend.NEON:   {0.2, 0.18, 0.15, 0.35, 3},
	backend.Go:     {0.7, 0.7, 0.6, 1.2, 16},
}

// distance says how far from the core an array of the given size lives: 0 in a
// typical L2 cache, rising to 1 where nearly every read goes to memory, and on as reads miss the TLB too.
func distance(bytes float64) float64 {
	const near, far = 1 << 20, 256 << 20
	return math.Log2(math.Max(bytes/near, 1)) / math.Log2(far/near)
}

// A Footprint is the bytes of a set of tables that queries read all over: the directories,
// and the words of the arena that have filter bits.
type Footprint struct{ Directory, Arena float64 }

// NewCosts returns the costs of the back end in use, for rows codes of the given number of
// words under some tables. The terms for memory are a least-squares fit to 76 designs on
// nine sets, whose times they give within about 10%.
func NewCosts(rows, words int, tables Footprint) Costs {
	s := backendSpeeds[backend.Current()]
	allWords := float64(rows) * float64(words)
	codes, directory, arena := min(distance(8*allWords), 1), distance(4*tables.Directory), min(distance(tables.Arena), 1) // runs evict the directory
	streamWord := min(0.05+0.3*codes, 0.09) + min(0.45*max(codes-0.375, 0), 0.16)                                         // from the L3 cache, and then from memory
	return Costs{
		Scan:         10 + allWords*max(s.scanWord, streamWord),
		ScanShared:   10 + allWords*s.sharedWord,
		PlanesShared: 3000 + 200*float64(words) + allWords*s.planesWord,
		Query:        75 + 200*directory*directory + 325*arena,
		Table:        4 + s.sketchWindow*min(float64((words+1)/2), 48),
		Probe:        5 + 5.5*directory*directory,
		Run:          2 + 7*arena*arena,
		Head:         10 * arena,
		Posting:      s.filterPosting + 0.15*arena*arena,
		Candidate:    3 + 14*codes*codes + 0.3*float64(words),
		Wait:         10 + 50*codes,
		Twin:         2,
	}
}

// ScanEach returns what a scan costs each of the queries that share it, and whether it should
// read the bit planes, if there are any. They halve the bytes from memory.
func (c *Costs) ScanEach(queries int, planes bool) (cost float64, byPlanes bool) {
	cost = max(c.ScanShared, c.Scan/float64(queries))
	if other := max(c.PlanesShared, c.Scan/2/float64(queries)); planes && other < cost {
		return other, true
	}
	return cost, false
}

// Lookups returns the cost of a query up to the point where it knows the lengths
// of its runs.
func (c *Costs) Lookups(tables, probes float64) float64 {
	return c.Query + c.Table*tables + c.Probe*probes
}

// Work returns the cost of some sweeps, apart from their candidates.
func (c *Costs) Work(w layout.Work) float64 {
	probes := float64(w.Probes)
	return c.Lookups(float64(w.Tables), probes) + c.Run*math.Min(probes, w.Postings) + c.Posting*w.Postings
}

// Candidates returns the cost of an expected number of them.
func (c *Costs) Candidates(n float64) float64 { return c.Candidate*n + c.Wait*n/(n+1) }

// Spills returns the cost of the further buckets that a growing table's homes lead to, apart from
// their postings. They are fetched together.
func (c *Costs) Spills(n float64) float64 {
	const hash = 5
	return (hash+c.Probe+c.Head+c.Run)*n + c.Query/2*n/(n+1)
}

// LookupShare bounds Lookups, as a share of Scan. That much is lost where the runs
// turn out to be so long that the query scans after all. The planner leaves out what even
// the smallest query costs, or no set of a few thousand codes could have tables.
const LookupShare = 0.2

// ClimbShare is the share of a scan that a search for the nearest codes spends on the tables
// before it knows that they will finish the job. That much is lost where it scans after all.
const ClimbShare = 0.07

// The times of a join, in each table.
const (
	joinSort      = 7 // a posting
	joinProbe     = 6 // a posting that is not the last of its run
	joinSlot      = 2
	joinCandidate = 8
	joinMatch     = 20 // to find out whether an earlier table has it
)
