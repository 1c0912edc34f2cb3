// Package sizing has what the planners of the LSH schemes share as they turn a
// recall and a budget into tables.
package sizing

import "sort"

// MaxTables bounds the time of a build where memory does not.
const MaxTables = 4096

// Rough times in nanoseconds. They are the same for every back end, since the
// answers of an index that can miss depend on its plan.
const (
	ProbeCost   = 25.0 // one lookup in a table
	FilterCost  = 0.2  // one posting that the table's filter drops
	PostingCost = 1.5  // one that it passes, checked against the rows already seen
)

// Tables returns how many independent tables reach a recall, if each finds a pair
// with probability p. It returns MaxTables+1 for any more than MaxTables.
func Tables(p, recall float64) int {
	if recall == 1 && p < 1 {
		return MaxTables + 1 // though Found may round to 1
	}
	return 1 + sort.Search(MaxTables, func(i int) bool { return Found(p, i+1) >= recall })
}

// Found is the inverse of Tables: the chance that at least one table finds the pair.
// It is 1 − (1−p)^tables by repeated squaring, in a form that keeps a tiny p.
func Found(p float64, tables int) (found float64) {
	for ; tables > 0; tables, p = tables/2, float64(p*(2-p)) {
		if tables%2 == 1 {
			found += float64(p * (1 - found))
		}
	}
	return found
}

// Below this chance, no number of tables and rows gives a collision.
const negligible = 1e-20

// Avoids returns the chance that chosen positions out of total, drawn without
// replacement, include none of the differing ones.
func Avoids(total, differing, chosen int) float64 {
	if differing+chosen > total {
		return 0
	}
	p := 1.0
	for i := range min(differing, chosen) {
		if p = float64(p * (float64(total-max(differing, chosen)-i) / float64(total-i))); p < negligible {
			return 0
		}
	}
	return p
}
