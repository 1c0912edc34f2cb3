package memory

// The default budget is the larger of a floor and a multiple of the data.
const (
	defaultFloor    = 256 << 20
	defaultMultiple = 16
)

// DefaultBudget returns the bytes that an index may hold for data of the given size.
func DefaultBudget(data int64) int64 {
	return min(max(defaultFloor, defaultMultiple*data), DefaultBudgetCap())
}

// DefaultBudgetCap leaves half of the machine to the caller's copy and the rest of the program.
func DefaultBudgetCap() int64 { return SoftLimit() / 2 }
