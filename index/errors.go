package index

import "errors"

// Every error of this package, except those of a context or the operating
// system, wraps one of these.
var (
	// ErrOptions means that an option or argument is out of its range.
	ErrOptions = errors.New("invalid option")
	// ErrLength means that a slice does not hold the codes or ids that it should.
	ErrLength = errors.New("wrong length")
	// ErrPadding means that a code has a bit set at or above position Bits.
	ErrPadding = errors.New("padding bit set")
	// ErrSyntax means that text is not a hexadecimal code.
	ErrSyntax = errors.New("not a hexadecimal code")
	// ErrRadius means that a radius is negative.
	ErrRadius = errors.New("invalid radius")
	// ErrDuplicateID means that an id is already in use.
	ErrDuplicateID = errors.New("repeated id")
	// ErrTooLarge means that the index would exceed its memory or another limit.
	ErrTooLarge = errors.New("too large")
)
