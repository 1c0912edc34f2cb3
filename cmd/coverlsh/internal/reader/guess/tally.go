package guess

import (
	"bytes"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// A Tally sums up the values of one column.
type Tally struct {
	shapes  [value.Shapes]int
	example string // the first of the longest numbers

	lengths   histogram // of the digits of every number
	zeroLed   histogram // of those with a leading zero
	bitLength histogram // of bit strings, without "0b"

	prefixedBits  int // bit strings with "0b"
	denseBits     int // bit strings with too many ones for chance in another notation
	oddDigits     int // long runs of decimal digits, of no usual length for hex
	aboveNine     int // runs of decimal digits that hex would read as another number
	huge, blunt   int // decimals too long for a float, and those of them that end in 00
	overWord      int // decimals that need more than 64 bits
	digits, zeros int // in the numbers that are shorter than most 64-bit decimals

	lists listTally
}

const (
	largestWord = "18446744073709551615"
	hugeDigits  = len(largestWord) - 1 // nearly every 64-bit decimal has as many
	tellingOnes = 4                    // fewer may be a small number in hex
)

// Add counts a value.
func (c *Tally) Add(t value.Token) {
	c.shapes[t.Shape]++
	if !t.IsNumber() {
		return
	}
	d, n := t.Digits, len(t.Digits)
	c.addDigits(d)
	if bits, prefixed := t.BitString(); bits != nil && t.Shape != value.Integer {
		c.bitLength.add(len(bits))
		c.prefixedBits += one(prefixed)
		c.denseBits += one(len(bits) >= value.TellingHexDigits && bytes.Count(bits, []byte("1")) >= tellingOnes)
	}
	if t.IsDecimal() {
		significant := bytes.TrimLeft(d, "0")
		isHuge := len(significant) >= hugeDigits && t.Shape != value.ZerosAndOnes
		c.huge += one(isHuge)
		c.blunt += one(isHuge && bytes.HasSuffix(d, []byte("00")))
		c.oddDigits += one(t.Shape == value.Digits && n > value.TellingHexDigits && !isUsualHexLength(n))
		c.aboveNine += one(len(significant) > 1)
		c.overWord += one(len(significant) > len(largestWord) || len(significant) == len(largestWord) && string(significant) > largestWord)
	}
}

// AddHex is a short cut of Add for bare hex digits with a letter, which are no bit string.
func (c *Tally) AddHex(digits []byte) {
	c.shapes[value.Lettered]++
	c.addDigits(digits)
}

func (c *Tally) addDigits(d []byte) {
	n := len(d)
	if n > len(c.example) {
		c.example = string(d)
	}
	c.lengths.add(n)
	if d[0] == '0' && n > 1 {
		c.zeroLed.add(n)
	}
	if n < hugeDigits {
		c.digits += n
		c.zeros += bytes.Count(d, []byte("0"))
	}
}

func isUsualHexLength(n int) bool { return n > 1 && n&(n-1) == 0 }

// numbers returns how many values are whole numbers in some notation.
func (c *Tally) numbers() (n int) {
	for _, count := range c.shapes[value.ZerosAndOnes:] {
		n += count
	}
	return n
}

// hex returns how many values can only be hex.
func (c *Tally) hex() int { return c.shapes[value.Lettered] + c.shapes[value.Prefixed] }

// present returns how many values are not missing.
func (c *Tally) present() int { return c.numbers() + c.shapes[value.Other] + c.shapes[value.Float] }

// mostly reports whether n values are at least half of those present.
func (c *Tally) mostly(n int) bool { return n > 0 && 2*n >= c.present() }

// A listTally sums up values that are lists of numbers.
type listTally struct {
	count   int
	lengths histogram
	held    [len(value.Elements)]int // the lists that each kind of element holds
	largest int64
}

// AddList counts a list.
func (c *Tally) AddList(l *value.List) { c.lists.add(l) }

func (c *listTally) add(l *value.List) {
	c.count, c.largest = c.count+1, max(c.largest, largest(l))
	c.lengths.add(len(l.Elements))
	for i := range value.Elements {
		c.held[i] += one(value.Elements[i].Holds(l))
	}
}

// largest returns the size of the largest number, or one less if it is negative.
func largest(l *value.List) int64 { return max(l.Most, ^l.Least) }

// isUniform reports whether nearly all the lists have one length.
func (c *listTally) isUniform() bool {
	return c.count > 0 && c.lengths.at(c.lengths.mode()) >= c.count-fewOf(c.count)
}

// fewOf returns how many of n values may be bad without changing how the rest are read.
func fewOf(n int) int { return max(n/10, min(n/3, 1)) }

// A histogram counts how often each length occurs. It is sorted by length.
type histogram []bin

type bin struct{ length, count int }

func (h histogram) search(length int) (int, bool) {
	return slices.BinarySearchFunc(h, length, func(b bin, length int) int { return b.length - length })
}

func (h *histogram) add(length int) {
	if last := len(*h) - 1; last >= 0 && (*h)[last].length == length { // as nearly all are
		(*h)[last].count++
		return
	}
	i, found := h.search(length)
	if !found {
		*h = slices.Insert(*h, i, bin{length: length})
	}
	(*h)[i].count++
}

// between returns the count of the lengths from least to most.
func (h histogram) between(least, most int) (n int) {
	for i, _ := h.search(least); i < len(h) && h[i].length <= most; i++ {
		n += h[i].count
	}
	return n
}

func (h histogram) at(length int) int { return h.between(length, length) }

// mode returns the commonest length, the greatest of equals, or 0 if empty.
func (h histogram) mode() int {
	var best bin
	for _, b := range h {
		if b.count >= best.count {
			best = b
		}
	}
	return best.length
}

// merge adds the counts of another histogram.
func (h *histogram) merge(other histogram) {
	for _, b := range other {
		h.add(b.length)
		i, _ := h.search(b.length)
		(*h)[i].count += b.count - 1
	}
}

// Merge adds the tally of later values.
func (c *Tally) Merge(later *Tally) {
	for shape, n := range later.shapes {
		c.shapes[shape] += n
	}
	if len(later.example) > len(c.example) {
		c.example = later.example
	}
	c.lengths.merge(later.lengths)
	c.zeroLed.merge(later.zeroLed)
	c.bitLength.merge(later.bitLength)
	c.prefixedBits += later.prefixedBits
	c.denseBits += later.denseBits
	c.oddDigits += later.oddDigits
	c.aboveNine += later.aboveNine
	c.huge += later.huge
	c.blunt += later.blunt
	c.overWord += later.overWord
	c.digits += later.digits
	c.zeros += later.zeros

	c.lists.count += later.lists.count
	c.lists.lengths.merge(later.lists.lengths)
	c.lists.largest = max(c.lists.largest, later.lists.largest)
	for element, n := range later.lists.held {
		c.lists.held[element] += n
	}
}
