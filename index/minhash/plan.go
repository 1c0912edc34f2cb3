package minhash

import (
	"fmt"
	"math"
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

// planBands picks the longest bands of which enough fit the signature, and whose tables for so many
// rows fit the room. If there are none, it leaves the scheme without bands.
func (s *scheme) planBands(rows int, room int64) {
	size := s.params.Size
	for bandSize := min(size, maxBand); bandSize > 0; bandSize-- {
		bands := min(sizing.Tables(sizing.Avoids(size, s.limit, bandSize), s.recall), s.limit+1)
		if bands <= min(size/bandSize, sizing.MaxTables) && hashtables.Bytes(bands, rows) <= room {
			s.bands = bands
			s.bandSize = bandSize
			return
		}
	}
}

// planForGrowth picks the bands of an index that starts empty, and may reach any size. Those are the
// longest, which the fewest strangers share. The recall does not depend on the size.
func (s *scheme) planForGrowth() { s.planBands(0, math.MaxInt64) }

// plan describes the bands, and leaves out the memory.
//
// Bands are disjoint, so one that holds a differing component makes the others
// less likely to: to treat them as independent understates the recall. With more
// bands than differing components, one is certain to be free of them.
func (s *scheme) plan() Plan {
	plan := Plan{Scan: s.bands == 0, Tables: s.bands, Hashes: s.bandSize, Recall: 1}
	if !plan.Scan && s.bands <= s.limit {
		plan.Recall = sizing.Found(sizing.Avoids(s.params.Size, s.limit, s.bandSize), s.bands)
	}
	return plan
}
