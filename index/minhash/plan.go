package minhash

import (
	"fmt"
	"sort"

	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
)

// A Plan is how an index answers queries.
type Plan struct {
	// Scan means that there are no tables, because comparing every signature is all
	// that the recall or the budget allows.
	Scan   bool
	Tables int // one for each band
	Hashes int // components in a band
	// Recall is the least chance of finding a pair at the threshold.
	Recall float64
	Memory int64 // a bound on the bytes that the index holds
}

// String describes the plan in one line, for people.
func (p Plan) String() string {
	return sizing.Describe(p.Scan, p.Memory, fmt.Sprintf("%d bands of %d components, recall %.3f", p.Tables, p.Hashes, p.Recall))
}

// Longer bands than maxBand would drop no more strangers, and need more tables.
const maxBand = 32

// leastAgreeing returns the fewest equal components whose estimate reaches the threshold.
func leastAgreeing(threshold float64, size int) int {
	return sort.Search(size, func(n int) bool { return similarity(n, size) >= threshold })
}

// newPlan picks the longest bands of which enough fit the signature and the room.
// Bands are disjoint, so one that holds a differing component makes the others
// less likely to: to treat them as independent understates the recall. With more
// bands than differing components, one is certain to be free of them.
func newPlan(rows, size, differing int, recall float64, room int64) Plan {
	for band := min(size, maxBand); band > 0; band-- {
		p := sizing.Avoids(size, differing, band)
		tables := min(sizing.Tables(p, recall), differing+1)
		plan := Plan{Tables: tables, Hashes: band, Recall: sizing.Found(p, tables), Memory: hashtables.Bytes(tables, rows)}
		if tables > differing {
			plan.Recall = 1
		}
		if tables <= min(size/band, sizing.MaxTables) && plan.Memory <= room {
			return plan
		}
	}
	return Plan{Scan: true, Recall: 1}
}
