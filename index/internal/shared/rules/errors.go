// Package rules holds the conventions that every index shares before it builds:
// the errors, the meaning of the common options, and the rules for ids.
package rules

import "errors"

// The errors of bad arguments, which the public packages export and document.
var (
	ErrOptions     = errors.New("invalid option")
	ErrLength      = errors.New("wrong length")
	ErrPadding     = errors.New("padding bit set")
	ErrValue       = errors.New("invalid value")
	ErrRadius      = errors.New("invalid radius")
	ErrDuplicateID = errors.New("repeated id")
	ErrTooLarge    = errors.New("too large")
)

// The errors of stored bytes: an index file or a signature. A message goes on to
// say which.
var (
	ErrFormat    = errors.New("wrong format")
	ErrVersion   = errors.New("newer version")
	ErrTruncated = errors.New("truncated")
	ErrDamaged   = errors.New("damaged")
)

// ErrClosed is the error of an index that was used after Close.
var ErrClosed = errors.New("the index is closed")
