package twolevel

import "github.com/coverlsh/coverlsh/index/internal/shared/rules"

// Every error of this package, except those of a context, wraps one of these.
// Namesakes in package index and the other schemes are the same value.
var (
	// ErrOptions means that an option or argument is out of its range.
	ErrOptions = rules.ErrOptions
	// ErrLength means that a slice does not hold the items or ids that it should.
	ErrLength = rules.ErrLength
	// ErrValue means that a coordinate is NaN or infinite.
	ErrValue = rules.ErrValue
	// ErrPadding means that a code has a bit set at or above position Bits.
	ErrPadding = rules.ErrPadding
	// ErrRadius means that a radius is negative or not finite.
	ErrRadius = rules.ErrRadius
	// ErrDuplicateID means that two items have the same id.
	ErrDuplicateID = rules.ErrDuplicateID
	// ErrTooLarge means that the items alone exceed the memory budget or another limit.
	ErrTooLarge = rules.ErrTooLarge
)
