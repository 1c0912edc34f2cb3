package minhash

import (
	"errors"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Every error of this package, except those of a context, wraps one of these.
// Namesakes in package index and the other schemes are the same value.
var (
	// ErrOptions means that an option or argument is out of its range.
	ErrOptions = rules.ErrOptions
	// ErrLength means that a slice does not hold the weights or ids that it should.
	ErrLength = rules.ErrLength
	// ErrValue means that a weight is out of its range, or a Signature is the zero value.
	ErrValue = rules.ErrValue
	// ErrMismatch means that two signatures have different Params.
	ErrMismatch = errors.New("signatures cannot be compared")
	// ErrDuplicateID means that two signatures have the same id.
	ErrDuplicateID = rules.ErrDuplicateID
	// ErrTooLarge means that the signatures alone exceed the memory budget or another limit.
	ErrTooLarge = rules.ErrTooLarge

	// ErrFormat means that bytes are not an encoded signature.
	ErrFormat = rules.ErrFormat
	// ErrVersion means that an encoded signature is from a newer release.
	ErrVersion = rules.ErrVersion
	// ErrTruncated means that an encoded signature ends early.
	ErrTruncated = rules.ErrTruncated
	// ErrDamaged means that an encoded signature fails its checksum or contradicts itself.
	ErrDamaged = rules.ErrDamaged
)
