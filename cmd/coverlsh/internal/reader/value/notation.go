package value

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// Notation is how codes are spelled in text. It is a flag.Value.
type Notation uint8

// The notations.
const (
	Detect Notation = iota
	Hex
	Decimal
	BitString
	Base64
)

var notationNames = []string{Detect: "", Hex: "hex", Decimal: "decimal", BitString: "bits", Base64: "base64"}

func (n Notation) String() string { return notationNames[n] }

// Set parses the result of String.
func (n *Notation) Set(name string) error {
	i := slices.Index(notationNames, name)
	if i <= 0 {
		return errors.New("want hex, decimal or bits, or base64")
	}
	*n = Notation(i)
	return nil
}

// ParseDecimal sets code to the number that digits spell, if it fits.
func ParseDecimal(code []uint64, digits []byte) (fits bool) {
	clear(code)
	used := 0
	for chunk := range slices.Chunk(digits, 19) {
		carry, scale := uint64(0), uint64(1)
		for _, c := range chunk {
			carry, scale = carry*10+uint64(c-'0'), scale*10
		}
		for i := range used {
			hi, lo := bits.Mul64(code[i], scale)
			code[i], carry = bits.Add64(lo, carry, 0)
			carry += hi
		}
		if carry != 0 {
			if used == len(code) {
				return false
			}
			code[used] = carry
			used++
		}
	}
	return true
}

// CheckWidth returns an error unless a code may have that many bits.
func CheckWidth(bits int64) error {
	if bits < 1 || bits > codeconv.MaxBits {
		return fmt.Errorf("a width of %d bits is outside the limit of 1 to %d", bits, codeconv.MaxBits)
	}
	return nil
}
