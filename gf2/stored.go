package gf2

// These are the checks that the binary and text forms share.

import (
	"fmt"
	"math"
)

// checkStoredShape refuses a shape that no input could be long enough for. The length of
// the input bounds the dimensions of any other matrix, but not of one without bits.
func checkStoredShape(rows, cols uint64) error {
	var limit uint64 = math.MaxInt - 64
	if rows == 0 || cols == 0 {
		limit = math.MaxInt32
	}
	if max(rows, cols) > limit {
		return fmt.Errorf("gf2: a shape of %d×%d is too large for a stored matrix", rows, cols)
	}
	return nil
}

// holdsExactly reports whether size is rows×rowSize, a product that may overflow.
func holdsExactly(size, rows, rowSize int) bool {
	if rowSize == 0 {
		return size == 0
	}
	return size%rowSize == 0 && size/rowSize == rows
}
