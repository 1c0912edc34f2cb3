package bitsample

import "github.com/coverlsh/coverlsh/index/internal/setup"

// Every error of this package, except those of a context, wraps one of these,
// which are the same values as their namesakes in package index.
var (
	ErrOptions     = setup.ErrOptions
	ErrRadius      = setup.ErrRadius
	ErrLength      = setup.ErrLength
	ErrPadding     = setup.ErrPadding
	ErrDuplicateID = setup.ErrDuplicateID
	ErrTooLarge    = setup.ErrTooLarge
)
