package guess

import (
	"errors"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// notations are those that a column could be in; one, if it is settled.
type notations []value.Notation

// notationRules judge a column by what most of its values show, so that one bad
// value is reported instead of changing how all the others are read.
var notationRules = []rule[*Tally, notations]{
	{"no number, so every row is bad", func(c *Tally) bool { return c.numbers() == 0 }, notations{value.Detect}},

	{"0b, which is also two hex digits", func(c *Tally) bool {
		return c.prefixedBits == c.numbers() && c.hasHexLength() && c.lengths.mode() >= 16
	}, notations{value.Hex, value.BitString}},
	{"0b", func(c *Tally) bool { return c.prefixedBits == c.numbers() }, notations{value.BitString}},
	{"mostly long runs of 0 and 1", func(c *Tally) bool {
		mode := c.lengths.mode()
		return 2*c.denseBits > c.numbers() && (mode > len(largestWord) || 2*c.bitLength.at(mode) > c.numbers())
	}, notations{value.BitString}},
	{"0 and 1, long or of one length", func(c *Tally) bool {
		return c.onlyBits() && (c.isUniform() || c.lengths.mode() > len(largestWord))
	}, notations{value.BitString}},
	{"other 0 and 1", (*Tally).onlyBits, notations{value.Decimal, value.BitString}},

	{"enough letters", func(c *Tally) bool { return c.hex() > 0 && c.hex() >= c.againstHex() }, notations{value.Hex}},
	{"signs, or a stray letter", func(c *Tally) bool { return c.hex() > 0 || c.signs() > 0 }, notations{value.Decimal}},

	{"below ten, so the same either way", func(c *Tally) bool { return c.isPadded() && c.aboveNine == 0 }, notations{value.Hex}},
	{"padded digits", func(c *Tally) bool { return c.isPadded() && c.lengths.mode() != len(largestWord) }, notations{value.Hex, value.Decimal}},
	{"digits as long as hex", (*Tally).hasHexLength, notations{value.Hex, value.Decimal}},
	{"digits full of zeros", (*Tally).isFullOfZeros, notations{value.Hex, value.Decimal}},
	{"other digits", nil, notations{value.Decimal}},
}

func (c *Tally) isUniform() bool    { return len(c.lengths) == 1 }
func (c *Tally) isPadded() bool     { return c.zeroLed != nil }
func (c *Tally) hasHexLength() bool { return c.isUniform() && isUsualHexLength(c.lengths.mode()) }
func (c *Tally) onlyBits() bool     { return c.shapes[value.ZerosAndOnes]+c.prefixedBits == c.numbers() }

// signs returns how many values can only be decimal.
func (c *Tally) signs() int { return c.shapes[value.Integer] + c.shapes[value.Negative] }

// isFullOfZeros reports whether zeros are far more than their tenth of the digits.
// Codes with few set bits are like that in hex, but no codes are in decimal.
func (c *Tally) isFullOfZeros() bool {
	mode := c.lengths.mode()
	return value.TellingHexDigits <= mode && mode <= 16 && c.zeros >= 4+c.digits/4
}

// againstHex returns how many values speak for decimal. Long numbers that have no
// letter do, unless they are as long as hex usually is.
func (c *Tally) againstHex() int {
	if isUsualHexLength(c.lengths.mode()) || c.isFullOfZeros() {
		return c.signs()
	}
	return c.signs() + c.oddDigits
}

func (j *Judge) notationOf(c *Tally) (value.Notation, error) {
	if j.Notation != value.Detect {
		return j.Notation, nil
	}
	const chance = 4 // so many end in 00 once in 10⁸
	switch could := decide(notationRules, c); {
	case len(could) > 1:
		return 0, fmt.Errorf("values such as %s could be %s or %s; say which with -notation %[2]s or -notation %[3]s", text.Quote(c.example), could[0], could[1])
	case could[0] == value.BitString && c.prefixedBits == 0 && 4*c.lengths.mode() == j.Bits:
		return value.Hex, nil // only hex digits fill the width that was given
	case could[0] == value.Decimal && c.huge >= chance && c.blunt == c.huge:
		return 0, errors.New("every long value ends in zeros: a spreadsheet or JavaScript has rounded the codes, and their low bits are lost; export them again as text")
	default:
		return could[0], nil
	}
}
