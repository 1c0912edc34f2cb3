package pstable

import "github.com/coverlsh/coverlsh/index/internal/shared/rules"

// Every error of this package, except those of a context, wraps one of these.
// Namesakes in package index and the other schemes are the same value.
var (
	// ErrOptions means that an option or argument is out of its range.
	ErrOptions = rules.ErrOptions
	// ErrLength means that a slice does not hold the vectors or ids that it should.
	ErrLength = rules.ErrLength
	// ErrValue means that a coordinate is NaN or infinite.
	ErrValue = rules.ErrValue
	// ErrRadius means that a radius is negative or not finite.
	ErrRadius = rules.ErrRadius
	// ErrDuplicateID means that two vectors have the same id.
	ErrDuplicateID = rules.ErrDuplicateID
	// ErrTooLarge means that the vectors alone exceed the memory budget or another limit.
	ErrTooLarge = rules.ErrTooLarge
)
