package index

import (
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/turns"
)

// The fewest turns that a ratio is the median of.
const (
	queryTurns = 5
	buildTurns = 3
)

// alternate is turns.Alternate for two passes over the queries.
func (w *workload) alternate(b *testing.B, ours, other func(), otherName string) {
	turns.Alternate(b, queryTurns, w.count(), turns.Warm(ours), turns.Warm(other), otherName)
}

// versus is alternate for two searches.
func (w *workload) versus(b *testing.B, ours, other search, otherName string) {
	w.alternate(b, w.each(b, ours), w.each(b, other), otherName)
}
