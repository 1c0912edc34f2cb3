package guess

import (
	"bytes"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/value"
)

// A Tally sums up the values of one column.
type Tally struct {
	shapes   [value.Shapes]int
	codeLike int
	example  string // the first value that looks like a code, or else any number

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
	if t.LooksLikeCode() {
		if c.codeLike++; c.codeLike == 1 {
			c.example = string(t.Digits)
		}
	}
	if !t.IsNumber() {
		return
	}
	d, n := t.Digits, len(t.Digits)
	if c.example == "" {
		c.example = string(d)
	}
	c.lengths.add(n)
	if d[0] == '0' && n > 1 {
		c.zeroLed.add(n)
	}
	if n < hugeDigits {
		c.digits, c.zeros = c.digits+n, c.zeros+bytes.Count(d, []byte("0"))
	}
	if bits, prefixed := t.BitString(); bits != nil && t.Shape != value.Integer {
		c.bitLength.add(len(bits))
		if prefixed {
			c.prefixedBits++
		}
		if len(bits) >= value.TellingHexDigits && bytes.Count(bits, []byte("1")) >= tellingOnes {
			c.denseBits++
		}
	}
	if t.IsDecimal() {
		c.addDecimal(t)
	}
}

func (c *Tally) addDecimal(t value.Token) {
	d, n := t.Digits, len(t.Digits)
	if t.Shape == value.Digits && n > value.TellingHexDigits && !isUsualHexLength(n) {
		c.oddDigits++
	}
	significant := bytes.TrimLeft(d, "0")
	if len(significant) > 1 {
		c.aboveNine++
	}
	if len(significant) > len(largestWord) || len(significant) == len(largestWord) && string(significant) > largestWord {
		c.overWord++
	}
	if len(significant) >= hugeDigits && t.Shape != value.ZerosAndOnes {
		c.huge++
		if d[n-1] == '0' && d[n-2] == '0' {
			c.blunt++
		}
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
	count     int
	lengths   histogram
	held      [len(value.Elements)]int // the lists that each kind of element holds
	codeLike  int
	longWords int   // the lists that have a number as long as a code
	largest   int64 // in size, up to 255
}

// AddList counts a list.
func (c *Tally) AddList(l *value.List) { c.lists.add(l) }

func (c *listTally) add(l *value.List) {
	c.count++
	c.lengths.add(len(l.Elements))
	for i := range value.Elements {
		if value.Elements[i].Holds(l) {
			c.held[i]++
		}
	}
	c.largest = max(c.largest, min(l.Most, 255), -max(l.Least, -255))
	if looksLikeCode(l) {
		c.codeLike++
	}
	if hasLongWord(l) {
		c.longWords++
	}
}

// isUniform reports whether nearly all the lists have one length.
func (c *listTally) isUniform() bool {
	return c.count > 0 && c.lengths.at(c.lengths.mode()) >= c.count-fewOf(c.count)
}

// fewOf returns how many of n values may be bad without changing how the rest are read.
func fewOf(n int) int { return max(n/10, min(n/3, 1)) }

// looksLikeCode tells the bits, bytes or words of a code from other lists of numbers.
func looksLikeCode(l *value.List) bool {
	switch n := len(l.Elements); {
	case n < 2:
		return false
	case value.Bit.Holds(l) || value.Sign.Holds(l):
		return n >= 2*fewestBits
	case value.Byte.Holds(l) || value.SignedByte.Holds(l):
		return n >= fewestBits && (l.Most >= 128 || l.Least <= -32)
	}
	return hasLongWord(l)
}

func hasLongWord(l *value.List) bool {
	const longWord = 1e14 // as for a lone decimal
	return l.Most >= longWord || l.Least <= -longWord
}

// A base64Tally sums up values that are well-formed base64, as many words are.
type base64Tally struct {
	listTally
	padded                      int
	digits, upper, lower, blank int // blank counts "A", which stands for six zeros
}

func (c *base64Tally) add(s []byte) {
	digits, padded := value.CutBase64(s)
	if padded {
		c.padded++
	}
	c.digits += len(digits)
	for _, d := range digits {
		switch {
		case d == 'A':
			c.blank++
			fallthrough
		case 'A' < d && d <= 'Z':
			c.upper++
		case 'a' <= d && d <= 'z':
			c.lower++
		}
	}
}

// mayBeCode reports whether one value is long and mixed enough to be a code.
func (c *base64Tally) mayBeCode() bool {
	const shortest = 11 // 64 bits
	return c.padded > 0 && c.digits > 4 || c.digits >= shortest && c.isMixed(6)
}

// isMixed reports whether capitals are at least one digit in so many, and the
// rest are not all figures. In random bytes they are two in five.
func (c *base64Tally) isMixed(oneIn int) bool {
	return oneIn*c.upper >= c.digits && (10*c.lower >= c.digits || 3*c.blank >= c.digits)
}
