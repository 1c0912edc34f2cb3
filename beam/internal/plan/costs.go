package plan

// Costs in nanoseconds, on one core with AVX-512. A wrong one costs speed, never a pair.
const (
	shuffleCost = 10   // a byte through the runner
	rowCost     = 30   // a row that a task sorts by its key
	scanCost    = 0.05 // a word of a pair that is compared
	foundCost   = 15   // a pair within the radius, whichever mask owns it
	outputCost  = 60   // a pair that the task's mask owns

	// Package index, which joins the rows of a large key.
	indexCost   = 4e6 // its planning
	tableCost   = 12  // a row in one table
	postingCost = 0.4 // a pair that shares a key in one table

	// longestTask bounds what a straggler or a retry can cost.
	longestTask = 600e9
)

// WorthIndexing reports whether comparing that many pairs one by one would take longer than
// package index takes to find a better way.
func WorthIndexing(pairs float64, words int) bool { return pairs*float64(words)*scanCost > indexCost }

// A method is one way in which package index might join the rows of a key.
type method struct {
	tables float64
	shared []float64 // by distance, the tables in which a pair is expected to share a key
}

func methods(bits, radius int) (list []method) {
	for _, s := range shapes(bits, radius) {
		m := method{float64(s.masks()), make([]float64, bits+1)}
		// A mask has a little over half of the bits of its part.
		weight, shared := float64(bits)/float64(len(s))*float64(int(1)<<s[0])/float64(int(2)<<s[0]-1), m.tables
		for distance := range bits {
			m.shared[distance] = shared
			shared *= max(1-weight/float64(bits-distance), 0)
		}
		list = append(list, m)
	}
	return list
}

// A load is the rows that have one key, as the sample shows them. A self-join has no right.
type load struct {
	key         uint64
	samples     int
	left, right float64
	pairs       float64
	matchCost   float64   // of finding and writing matches, for each of the pairs
	shared      []float64 // for each method, the mean over the pairs; nil if they are too few to index
}

// work returns the time of a task with so many of the rows and pairs of a load.
func (p *planner) work(l *load, rows, pairs float64) float64 {
	compare := pairs * float64(p.words) * scanCost
	for i, shared := range l.shared {
		compare = min(compare, indexCost+rows*p.methods[i].tables*tableCost+pairs*shared*postingCost)
	}
	return rows*rowCost + compare + pairs*l.matchCost
}
