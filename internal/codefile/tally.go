package codefile

import (
	"bytes"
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

// A tally sums up the values of one column.
type tally struct {
	shapes   [shapeCount]int
	codeLike int

	lengths   histogram // of the digits of every number
	zeroLed   histogram // of those with a leading zero
	bitLength histogram // of bit strings, without "0b"

	prefixedBits int // bit strings with "0b"
	denseBits    int // bit strings with too many ones for chance in another notation
	oddDigits    int // long runs of decimal digits, of no usual length for hex
	aboveNine    int // runs of decimal digits that hex would read as another number
	huge, blunt  int // decimals too long for a float, and those of them that end in 00

	example []byte // the first value that looks like a code, or else any
}

func (c *tally) add(t token) {
	c.shapes[t.shape]++
	if t.looksLikeCode() {
		if c.codeLike++; c.codeLike == 1 {
			c.example = t.digits
		}
	}
	if !t.isNumber() {
		return
	}
	d, n := t.digits, len(t.digits)
	if c.example == nil {
		c.example = d
	}
	c.lengths.add(n)
	if d[0] == '0' && n > 1 {
		c.zeroLed.add(n)
	}
	if bits, prefixed := t.bitString(); bits != nil && t.shape != shapeInteger {
		c.bitLength.add(len(bits))
		if prefixed {
			c.prefixedBits++
		}
		if len(bits) >= tellingHexDigits && bytes.Count(bits, []byte("1")) >= tellingOnes {
			c.denseBits++
		}
	}
	if t.shape == shapeHex || t.shape == shapeMarked {
		return
	}
	if t.shape == shapeDigits && n > tellingHexDigits && !isUsualHexLength(n) {
		c.oddDigits++
	}
	significant := len(bytes.TrimLeft(d, "0"))
	if significant > 1 {
		c.aboveNine++
	}
	if significant >= 19 && t.shape != shapeBinary {
		c.huge++
		if d[n-1] == '0' && d[n-2] == '0' {
			c.blunt++
		}
	}
}

func isUsualHexLength(n int) bool { return n > 1 && n&(n-1) == 0 }

// numbers returns how many values are whole numbers in some notation.
func (c *tally) numbers() (n int) {
	for _, count := range c.shapes[shapeBinary:] {
		n += count
	}
	return n
}

// present returns how many values are not missing.
func (c *tally) present() int {
	return c.numbers() + c.shapes[shapeOther] + c.shapes[shapeFloat]
}

// mostly reports whether n values are at least half of those present.
func (c *tally) mostly(n int) bool { return n > 0 && 2*n >= c.present() }
