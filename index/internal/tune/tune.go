// Package tune has the arithmetic that the LSH schemes share when they turn a
// recall and a budget into tables.
package tune

import (
	"fmt"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/setup"
)

// DefaultRecall is what the option Recall means when it is zero.
const DefaultRecall = 0.9

// MaxTables bounds the time of a build where memory does not.
const MaxTables = 4096

// Rough times in nanoseconds. They are the same for every back end, since the
// answers of an index that can miss depend on its plan.
const (
	ProbeCost   = 25.0 // one lookup in a table
	FilterCost  = 0.2  // one posting that the table's filter drops
	PostingCost = 1.5  // one that it passes, checked against the rows already seen
)

// A planner compares SampleQueries rows with SampleRows rows. More would resolve
// rarer collisions, and lengthen every build.
const (
	SampleQueries = 128
	SampleRows    = 8192
)

// Recall validates and resolves the option Recall.
func Recall(recall float64) (float64, error) {
	if !(recall >= 0 && recall <= 1) {
		return 0, fmt.Errorf("%w: Recall is %v; give a share above 0 and at most 1, or 0 for %v", setup.ErrOptions, recall, DefaultRecall)
	}
	if recall == 0 {
		return DefaultRecall, nil
	}
	return recall, nil
}

// Room returns what the option MaxMemory leaves for tables beside the data.
func Room(maxMemory, data int64) (int64, error) {
	budget := setup.Budget(maxMemory, data)
	if data > budget {
		return 0, fmt.Errorf("%w: the data alone takes %s, but the budget is %s; raise MaxMemory, or split the data",
			setup.ErrTooLarge, setup.Size(data), setup.Size(budget))
	}
	return budget - data, nil
}

// Describe puts a plan in one line, given a description of its tables.
func Describe(scan bool, memory int64, tables string) string {
	if scan {
		tables = "scan"
	}
	return tables + ", " + setup.Size(memory)
}

// Tables returns how many independent tables reach a recall, if each finds a pair
// with probability p. It returns MaxTables+1 for any more than MaxTables.
func Tables(p, recall float64) int {
	if p >= 1 {
		return 1
	}
	if tables := math.Log1p(-recall) / math.Log1p(-p); p > 0 && tables <= MaxTables {
		return max(int(math.Ceil(tables)), 1)
	}
	return MaxTables + 1
}

// Found is the inverse of Tables: the chance that at least one table finds the pair.
func Found(p float64, tables int) float64 { return -math.Expm1(float64(tables) * math.Log1p(-p)) }

// Avoids returns the chance that chosen positions out of total, drawn without
// replacement, include none of the differing ones.
func Avoids(total, differing, chosen int) float64 {
	if differing+chosen > total {
		return 0
	}
	p := 1.0
	for i := range min(differing, chosen) {
		p *= float64(total-max(differing, chosen)-i) / float64(total-i)
	}
	return p
}
