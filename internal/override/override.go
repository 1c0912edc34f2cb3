// Package override lets tests and benchmarks choose an index's tables in place of the
// planner, to check the plans that it passes over and to time them against its own.
package override

import "context"

// Tables are parts of one or two kinds, whose shares must add up to more than the radius.
// The planner still deals the bits. If they do not fit the budget, the index scans.
type Tables struct {
	Wide  bool
	Kinds []Kind // none leaves no tables
	// Planes gives scans bit planes, whatever the codes and the budget.
	Planes bool
}

// A Kind is some parts with 2^Dimensions − 1 tables each.
type Kind struct {
	Parts, Dimensions, Flips int
	SlotBits                 int
	Fold                     int // from 0, for no bit beyond SlotBits, to 2
}

type key struct{}

// With returns a context in which a build makes the given tables.
func With(ctx context.Context, t *Tables) context.Context { return context.WithValue(ctx, key{}, t) }

// From returns the tables of a context, or nil.
func From(ctx context.Context) *Tables {
	t, _ := ctx.Value(key{}).(*Tables)
	return t
}
