package limits

import (
	"fmt"

	"github.com/coverlsh/coverlsh/internal/memory"
)

const (
	// The usual budget is the larger of a floor and a multiple of the data.
	usualFloor    = 256 << 20
	usualMultiple = 16
	// An index keeps most of its speed in 3.25 times the size of its codes, which is the lean
	// plan. Its ids take at most as much as the codes again.
	leanMultiple = 3.25 + 1
)

// JoinBytes is what a join holds for each code: one table, and the marks of equal codes.
const JoinBytes = 12

// Budget returns the bytes that an index may hold, given the option MaxMemory and the size of
// its data. A default budget leaves half of each limit to the caller's copy of the data and to
// the rest of the program.
func (l Limits) Budget(maxMemory, data int64) int64 {
	if maxMemory > 0 {
		return min(maxMemory, l.Hard())
	}
	usual := max(usualFloor, usualMultiple*data)
	lean := int64(leanMultiple * float64(data))
	return min(usual, l.Hard()/2, max(l.Soft/2, lean))
}

// BuildPeak returns the memory that the build of an index may take, which passes its budget by
// up to a quarter.
func BuildPeak(budget int64) int64 { return budget + budget/4 }

// BudgetWithin is the inverse of BuildPeak.
func BudgetWithin(peak int64) int64 { return peak / 5 * 4 }

// A MaxMemoryError says that the caller's own bound is too low for some work.
type MaxMemoryError struct {
	What            string // such as "a join of 5 codes"
	Need, MaxMemory int64
}

func (e *MaxMemoryError) Error() string {
	return fmt.Sprintf("%s would need %d bytes (%s), and MaxMemory is %d; raise it", e.What, e.Need, memory.Size(e.Need), e.MaxMemory)
}
