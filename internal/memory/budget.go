package memory

import (
	"context"
	"fmt"
	"math"
)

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

type ceilingKey struct{}

// WithCeiling lowers the budget of an index that is built in the context, without becoming one of its options.
func WithCeiling(ctx context.Context, bytes int64) context.Context {
	return context.WithValue(ctx, ceilingKey{}, bytes)
}

// Ceiling returns what WithCeiling has set, or else no bound.
func Ceiling(ctx context.Context) int64 {
	if bytes, ok := ctx.Value(ceilingKey{}).(int64); ok {
		return bytes
	}
	return math.MaxInt64
}

// Size formats a number of bytes for a message.
func Size(bytes int64) string {
	size, unit := float64(bytes), 0
	units := []string{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"}
	for ; size >= 1024; size /= 1024 {
		unit++
	}
	if unit == 0 {
		return fmt.Sprintf("%d B", bytes)
	}
	return fmt.Sprintf("%.1f %s", size, units[unit])
}
