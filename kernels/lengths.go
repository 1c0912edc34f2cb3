package kernels

import (
	"fmt"
	"math/bits"
)

// The checks panic with values that format themselves, which keeps them small
// enough to inline.

func sameLength(function, a string, lenA int, b string, lenB int) {
	if lenA != lenB {
		panic(lengthError{function, a, b, lenA, lenB})
	}
}

type lengthError struct {
	function, a, b string
	lenA, lenB     int
}

func (e lengthError) Error() string {
	return fmt.Sprintf("kernels.%s: len(%s) is %d but len(%s) is %d", e.function, e.a, e.lenA, e.b, e.lenB)
}

// countRows returns the number of codes in a slice of some length.
func countRows(function, name string, length, words int) int {
	// A power of two, as most widths are, needs no division.
	if below := words - 1; words > 0 && (words|length)&below == 0 {
		return length >> (bits.TrailingZeros(uint(words)) & 63)
	}
	if words <= 0 || length%words != 0 {
		panic(widthError{function, name, "words", length, words})
	}
	return length / words
}

type widthError struct {
	function, name, unit string
	length, width        int
}

func (e widthError) Error() string {
	if e.width <= 0 {
		return fmt.Sprintf("kernels.%s: len(%s) is %d but a code has %d %s, and needs at least 1", e.function, e.name, e.length, e.width, e.unit)
	}
	return fmt.Sprintf("kernels.%s: len(%s) is %d, which is not a whole number of codes of %d %s", e.function, e.name, e.length, e.width, e.unit)
}

// checkResults panics unless dst has one element for each query and row.
func checkResults(function string, lenDst, queries, rows int) {
	if high, low := bits.Mul(uint(queries), uint(rows)); high != 0 || low != uint(lenDst) {
		panic(resultsError{function, "dst", lenDst, queries, rows})
	}
}

type resultsError struct {
	function, name        string
	length, queries, rows int
}

func (e resultsError) Error() string {
	return fmt.Sprintf("kernels.%s: len(%s) is %d but there are %d × %d results", e.function, e.name, e.length, e.queries, e.rows)
}

// rowsIn returns a number of rows, at least 1, that fill between half and all
// of some words.
func rowsIn(capacity, words int) int { return max(1, capacity>>bits.Len(uint(words-1))) }
