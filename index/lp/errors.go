package lp

import "github.com/coverlsh/coverlsh/index/internal/setup"

// Every error of this package, except those of a context, wraps one of these.
// Namesakes in package index and the other schemes are the same value.
var (
	// ErrOptions means that an option or argument is out of its range.
	ErrOptions = setup.ErrOptions
	// ErrLength means that a slice does not hold the vectors or ids that it should.
	ErrLength = setup.ErrLength
	// ErrValue means that a coordinate is NaN or infinite.
	ErrValue = setup.ErrValue
	// ErrRadius means that a radius is negative or not finite.
	ErrRadius = setup.ErrRadius
	// ErrDuplicateID means that two vectors have the same id.
	ErrDuplicateID = setup.ErrDuplicateID
	// ErrTooLarge means that the vectors alone exceed the memory budget or another limit.
	ErrTooLarge = setup.ErrTooLarge
)
