package minhash

import (
	"errors"

	"github.com/coverlsh/coverlsh/index/internal/setup"
)

// Every error of this package, except those of a context, wraps one of these.
// Those with a namesake in package index are the same value.
var (
	// ErrOptions means that an option or argument is out of its range.
	ErrOptions = setup.ErrOptions
	// ErrLength means that the ids or weights are not one for each item.
	ErrLength = setup.ErrLength
	// ErrValue means that a weight is negative, not finite, or out of range.
	ErrValue = setup.ErrValue
	// ErrDuplicateID means that two signatures have the same id.
	ErrDuplicateID = setup.ErrDuplicateID
	// ErrTooLarge means that the signatures alone exceed the memory budget.
	ErrTooLarge = setup.ErrTooLarge
	// ErrMismatch means that signatures have different Params, or that one is the
	// zero Signature.
	ErrMismatch = errors.New("signatures cannot be compared")
	// ErrEncoding means that bytes are not a signature that this release can read.
	ErrEncoding = errors.New("not an encoded signature")
)
