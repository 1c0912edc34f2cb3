package twolevel

import "github.com/coverlsh/coverlsh/index/internal/setup"

// Every error of this package, except those of a context, wraps one of these.
// Those with a namesake in package index are the same value.
var (
	ErrOptions     = setup.ErrOptions     // an option or argument is out of its range
	ErrRadius      = setup.ErrRadius      // the radius is negative or not finite
	ErrLength      = setup.ErrLength      // a wrong dimension or number of ids
	ErrValue       = setup.ErrValue       // a coordinate is NaN or infinite
	ErrPadding     = setup.ErrPadding     // a code has a bit set at or above position Dim
	ErrDuplicateID = setup.ErrDuplicateID // two items have the same id
	ErrTooLarge    = setup.ErrTooLarge    // the items alone exceed the memory budget
)
