package setup

import "errors"

// ErrValue is the error of the vector and set indexes for a number that they
// cannot take, such as NaN.
var ErrValue = errors.New("invalid value")
