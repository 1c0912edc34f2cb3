package guess

import (
	"maps"
	"slices"
)

// A histogram counts values by their length.
type histogram struct {
	short []int // by length, below shortLimit
	long  map[int]int
}

// shortLimit keeps a few very long values from costing a slice as long.
const shortLimit = 300

func (h *histogram) add(length int) {
	switch {
	case length < len(h.short):
		h.short[length]++
	case length < shortLimit:
		h.short = append(h.short, make([]int, length+1-len(h.short))...)
		h.short[length] = 1
	case h.long == nil:
		h.long = map[int]int{length: 1}
	default:
		h.long[length]++
	}
}

func (h *histogram) at(length int) int {
	if length < len(h.short) {
		return h.short[length]
	}
	return h.long[length]
}

// lengths returns the lengths that occur, ascending.
func (h *histogram) lengths() (lengths []int) {
	for length, n := range h.short {
		if n > 0 {
			lengths = append(lengths, length)
		}
	}
	return append(lengths, slices.Sorted(maps.Keys(h.long))...)
}

// mode returns the commonest length, the greatest of equals, or 0 if empty.
func (h *histogram) mode() (mode int) {
	for _, length := range h.lengths() {
		if h.at(length) >= h.at(mode) {
			mode = length
		}
	}
	return mode
}

// near reports whether some length is within so much of n.
func (h *histogram) near(n, within int) bool {
	for length := max(n-within, 0); length <= n+within; length++ {
		if h.at(length) > 0 {
			return true
		}
	}
	return false
}
