// Package setup holds the conventions that every index shares before it builds:
// the errors, the meaning of the common options, and the rules for ids.
package setup

import "errors"

// The errors that package index exports and documents.
var (
	ErrOptions     = errors.New("invalid option")
	ErrLength      = errors.New("wrong length")
	ErrPadding     = errors.New("padding bit set")
	ErrRadius      = errors.New("invalid radius")
	ErrDuplicateID = errors.New("repeated id")
	ErrTooLarge    = errors.New("too large")
)
