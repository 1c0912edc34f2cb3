package twolevel

import (
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
)

// A Plan is how an index answers queries.
type Plan struct {
	// Scan means that there are no tables, because measuring every item is quicker,
	// or is all that the recall or the budget allows.
	Scan   bool
	Tables int
	Hashes int // ball carvings in the outer level of each table
	Balls  int // outer buckets that the inner level splits, in all tables
	// Recall is the share of the trial queries at the radius that succeeded.
	Recall float64
	Memory int64 // a bound on the bytes that the index holds
}

// String describes the plan in one line, for people.
func (p Plan) String() string {
	return sizing.Describe(p.Scan, p.Memory, fmt.Sprintf("%d tables of %d ball carvings, %d inner balls, recall %.3f", p.Tables, p.Hashes, p.Balls, p.Recall))
}
