package codefile

import (
	"errors"
	"fmt"
	"slices"
)

// Notation is how codes are spelled in text. It is a flag.Value.
type Notation uint8

// The notations.
const (
	Detect Notation = iota
	Hex
	Decimal
	BitString
)

var notationNames = []string{Detect: "", Hex: "hex", Decimal: "decimal", BitString: "bits"}

func (n Notation) String() string { return notationNames[n] }

// Set parses the result of String.
func (n *Notation) Set(name string) error {
	i := slices.Index(notationNames, name)
	if i <= 0 {
		return errors.New("want hex, decimal or bits")
	}
	*n = Notation(i)
	return nil
}

// notation judges a column by what most of its values show, so that one bad
// value is reported instead of changing how all the others are read.
func (c *tally) notation() (Notation, error) {
	var (
		numbers   = c.numbers()
		bits      = c.shapes[shapeBinary] + c.prefixedBits
		hex       = c.shapes[shapeHex] + c.shapes[shapeMarked]
		decimal   = c.shapes[shapeInteger] + c.shapes[shapeNegative]
		lengths   = c.lengths.lengths()
		mode      = c.lengths.mode()
		uniform   = len(lengths) == 1
		maxWord   = len("18446744073709551615")
		ambiguous = func(a, b Notation) error {
			return fmt.Errorf("values such as %s could be %s or %s; say which with -notation %[2]s or -notation %[3]s", quote(c.example), a, b)
		}
	)
	switch {
	case numbers == 0:
		return Detect, nil // every row is reported as it is met
	case c.prefixedBits == numbers && uniform && mode >= 16 && isUsualHexLength(mode):
		return 0, ambiguous(Hex, BitString)
	case c.prefixedBits == numbers, 2*c.denseBits > numbers && (mode > maxWord || 2*c.bitLength.at(mode) > numbers):
		return BitString, nil
	case bits == numbers && (uniform || mode > maxWord):
		return BitString, nil
	case bits == numbers:
		return 0, ambiguous(Decimal, BitString)
	}

	if !isUsualHexLength(mode) {
		decimal += c.oddDigits
	}
	switch {
	case hex > 0 && hex >= decimal:
		return Hex, nil
	case hex > 0 || c.shapes[shapeInteger]+c.shapes[shapeNegative] > 0:
		return Decimal, nil
	}

	// Only digits are left. Numbers of many lengths are decimal. So are numbers
	// of one length, unless hex codes come in that length or zeros fill it out.
	padded := len(c.zeroLed.lengths()) > 0
	switch {
	case padded && c.aboveNine == 0:
		return Hex, nil // the same numbers either way
	case padded && mode != maxWord, uniform && isUsualHexLength(mode):
		return 0, ambiguous(Hex, Decimal)
	}
	return Decimal, nil
}
