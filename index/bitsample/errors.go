package bitsample

import "github.com/coverlsh/coverlsh/index/internal/shared/rules"

// Every error of this package, except those of a context, wraps one of these.
// Namesakes in package index and the other schemes are the same value.
var (
	// ErrOptions means that an option or argument is out of its range.
	ErrOptions = rules.ErrOptions
	// ErrLength means that a slice does not hold the codes or ids that it should.
	ErrLength = rules.ErrLength
	// ErrPadding means that a code has a bit set at or above position Bits.
	ErrPadding = rules.ErrPadding
	// ErrRadius means that a radius is negative.
	ErrRadius = rules.ErrRadius
	// ErrDuplicateID means that two codes have the same id.
	ErrDuplicateID = rules.ErrDuplicateID
	// ErrTooLarge means that the codes alone exceed the memory budget or another limit.
	ErrTooLarge = rules.ErrTooLarge
)
