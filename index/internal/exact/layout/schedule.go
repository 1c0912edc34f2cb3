package layout

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/shared/table"
)

const (
	// MaxFlips bounds multi-probing: five flips of a 24-bit slot are 55,000 probes.
	MaxFlips = 5
	// maxProbes bounds the scratch space of a query to 32 MiB.
	maxProbes = 1 << 20
	// maxExtraRadius is how far past its planned shares a layout keeps schedules.
	maxExtraRadius = 256
	// postingsPerProbe is about how many postings cost as much as one probe.
	postingsPerProbe = 48
)

// A Schedule lists the probes that find every code within one radius.
type Schedule struct {
	Sweeps []table.Sweep
	Work
}

// Work is the size of some sweeps.
type Work struct {
	Tables   int     // the sweeps use the tables below this
	Probes   int     // in all sweeps; zero where the tables cannot serve the radius
	Postings float64 // expected
}

// Share returns the greatest share that a part serves with its first
// 2^dimensions − 1 masks and the given flips.
func Share(dimensions, flips, matrices int) int {
	if matrices > 1 { // an OR of matrices is not linear, so only the plain sum holds
		return (dimensions-1)/matrices + flips + 1
	}
	share := 0
	for i := range dimensions {
		share += flips>>i + 1
	}
	return share
}

// Choose returns the binomial coefficient, which is zero for k > n.
func Choose(n, k int) float64 {
	c := 1.0
	for i := range min(k, n+1) {
		c = c * float64(n-i) / float64(i+1)
	}
	return c
}

// Schedule returns the schedule of a radius, which it makes on first use.
func (l *Layout) Schedule(radius int) *Schedule {
	if radius >= len(l.schedules) {
		return &noSchedule
	}
	s := l.schedules[radius].Load()
	if s == nil {
		s = l.makeSchedule(radius)
		l.schedules[radius].Store(s)
	}
	return s
}

var noSchedule Schedule

// Serve returns the fewest flips, and then the fewest dimensions, with which a
// part serves a positive share. Flips is above MaxFlips if it cannot.
func (l *Layout) Serve(part, share int) (dimensions, flips int) {
	for flips <= MaxFlips && Share(l.Parts[part].Dimensions, flips, l.Matrices) < share {
		flips++
	}
	for dimensions = 1; dimensions < l.Parts[part].Dimensions && Share(dimensions, flips, l.Matrices) < share; {
		dimensions++
	}
	return dimensions, flips
}

// Shares returns the parts' shares at a radius, or nil if they cannot serve it.
// From the planned ones, it takes one at a time from the dearest part, or gives
// one to the part that is then the cheapest.
func (l *Layout) Shares(radius int) []int {
	shares, firstTables := make([]int, len(l.Parts)), make([]int, len(l.Parts))
	missing := l.Copies*radius + 1
	for i, p := range l.Parts {
		shares[i], missing = p.Share, missing-p.Share
		if i > 0 {
			firstTables[i] = firstTables[i-1] + 1<<l.Parts[i-1].Dimensions - 1
		}
	}
	step := 1
	if missing < 0 {
		step = -1
	}
	// penalty is least for the part whose share should change next.
	penalty := func(part int) float64 {
		share := shares[part] + max(step, 0)
		dimensions, flips := l.Serve(part, share)
		if share == 0 || (flips > MaxFlips && step > 0) {
			return math.Inf(1)
		}
		var keys float64
		for f := range flips + 1 {
			keys += Choose(l.Tables[firstTables[part]].SlotBits, f)
		}
		return float64(step) * keys * float64(int(1)<<dimensions-1) * (postingsPerProbe + float64(l.Parts[part].Run))
	}
	queue := make(partQueue, len(shares))
	for part := range queue {
		queue[part] = queued{penalty(part), part}
	}
	for queue.init(); missing != 0; missing -= step {
		next := &queue[0]
		if math.IsInf(next.penalty, 1) {
			return nil
		}
		shares[next.part] += step
		next.penalty = penalty(next.part)
		queue.sink(0)
	}
	return shares
}

// Radius returns the greatest radius that the planned shares cover.
func (l *Layout) Radius() int {
	shares := 0
	for _, p := range l.Parts {
		shares += p.Share
	}
	return (shares - 1) / l.Copies
}

// A visit is the probes of one table that flip the same number of bits.
type visit struct{ part, table, flipped int }

// visits returns those that serve the shares of a radius, or nil if none do.
func (l *Layout) visits(shares []int, radius int) (all []visit) {
	firstTable := 0
	for part, share := range shares {
		dimensions, flips := l.Serve(part, share)
		if flips > MaxFlips {
			return nil
		}
		for i := firstTable; share > 0 && i < firstTable+1<<dimensions-1; i++ {
			for flipped := range min(flips, l.Tables[i].SlotBits, radius) + 1 {
				all = append(all, visit{part, i, flipped})
			}
		}
		firstTable += 1<<l.Parts[part].Dimensions - 1
	}
	return all
}

func (l *Layout) probes(v visit) int { return int(Choose(l.Tables[v.table].SlotBits, v.flipped)) }

// add counts a visit, and reports whether a query has room for the total.
func (l *Layout) add(w *Work, v visit) bool {
	probes := l.probes(v)
	w.Tables, w.Probes, w.Postings = max(w.Tables, v.table+1), w.Probes+probes, w.Postings+float64(probes)*float64(l.Parts[v.part].Run)
	return w.Probes <= max(maxProbes, len(l.Tables))
}

// sweeps returns visits with the filters that the shares of a radius allow.
func (l *Layout) sweeps(visits []visit, shares []int, radius int) []table.Sweep {
	sweeps := make([]table.Sweep, len(visits))
	for i, v := range visits {
		_, flips := l.Serve(v.part, shares[v.part])
		sweeps[i] = table.Sweep{Table: uint32(v.table), Sketch: uint32(v.table), Probes: uint32(l.probes(v)), Flips: 1<<v.flipped - 1,
			Filter: l.Tables[v.table].filter(shares, v.part, flips, radius, v.flipped)}
	}
	return sweeps
}

func (l *Layout) makeSchedule(radius int) *Schedule {
	s, shares := &Schedule{}, l.Shares(radius)
	visits := l.visits(shares, radius)
	for _, v := range visits {
		if !l.add(&s.Work, v) {
			return &noSchedule
		}
	}
	s.Sweeps = l.sweeps(visits, shares, radius)
	return s
}
