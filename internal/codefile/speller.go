package codefile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A speller converts the values of a column whose notation and width are settled.
type speller struct {
	Width
	notation          Notation
	shortest, longest int  // the lengths allowed to hex values and bit strings
	given             bool // the width is the user's, not judged from the column
}

// newSpeller settles the width of a column. A width above 0 is the user's.
func newSpeller(c *tally, notation Notation, width int) (*speller, error) {
	s := &speller{notation: notation}
	switch {
	case width != 0:
		s.Bits, s.given, s.shortest, s.longest = width, true, 1, math.MaxInt
	case c.numbers() == 0:
		s.Bits = 64
	case notation == Hex:
		s.judgeHex(c)
	case notation == BitString:
		s.judgeBits(c)
	}
	if s.Bits > codeconv.MaxBits {
		return nil, errTooWide(int64(s.Bits))
	}
	return s, nil
}

// droppedBits is how many more leading zeros a code may have lost than the next
// longer one, before it is taken for a mistake. A random code loses that many
// once in 65,536.
const droppedBits = 16

func (s *speller) judgeHex(c *tally) {
	mode := c.lengths.mode()
	s.shortest, s.longest = mode, mode
	padded := c.zeroLed.at(mode) > 0
	if !padded {
		s.allowDroppedZeros(&c.lengths, 4)
	}
	s.Bits, s.spare = 4*s.longest, 7
	if !padded {
		s.leaveRoom()
	} else if s.longest%2 == 1 {
		s.room = 4
	}
}

func (s *speller) judgeBits(c *tally) {
	mode := max(c.bitLength.mode(), 1)
	s.shortest, s.longest = mode, mode
	// Bit strings are nearly always padded. Without padding many of them are a
	// digit apart, and none begins with a zero.
	neighbours := c.bitLength.at(mode-1) + c.bitLength.at(mode+1)
	if c.prefixedBits > 0 || 8*neighbours > c.numbers() && len(c.zeroLed.lengths()) == 0 {
		s.allowDroppedZeros(&c.bitLength, 1)
		s.Bits = s.longest
		s.leaveRoom()
		return
	}
	s.Bits, s.stride = mode, 4
}

// allowDroppedZeros widens the allowed lengths from the commonest to those that
// dropped zeros explain: up to the end of its word, or further where such
// values are common, and down by small steps.
func (s *speller) allowDroppedZeros(h *histogram, digitBits int) {
	lengths, mode := h.lengths(), s.longest
	wordEnd := 64 * codeconv.Words(s.longest*digitBits) / digitBits
	for _, n := range lengths {
		if n <= wordEnd || n == s.longest+1 && h.at(n) > 1+h.at(mode)/4 {
			s.longest = max(s.longest, n)
		}
	}
	s.shortest = s.longest
	for _, n := range slices.Backward(lengths) {
		if n < s.shortest && (s.shortest-n)*digitBits <= droppedBits {
			s.shortest = n
		}
	}
	// The short hashes of plain images have long runs of zeros.
	if s.shortest < s.longest && s.longest*digitBits <= 64 {
		s.shortest = 1
	}
}

// leaveRoom allows for zeros that even the longest value has dropped.
func (s *speller) leaveRoom() {
	s.room = min(droppedBits, 64*codeconv.Words(s.Bits)-s.Bits)
	if s.shortest < s.longest && (s.Bits+s.room)%64 == 0 {
		s.Bits, s.spare, s.room = s.Bits+s.room, s.spare+s.room, 0
	}
	if s.Bits%64 == 0 {
		s.room = droppedBits / 2
	}
}

func (s *speller) String() string {
	switch {
	case s.notation == Decimal:
		return "decimal"
	case s.notation == BitString:
		return "bit strings"
	case s.shortest < s.longest && !s.given:
		return "hex without leading zeros"
	}
	return "hex"
}

// set sets code to the value of t.
func (s *speller) set(code []uint64, t token) error {
	var err error
	switch {
	case t.shape == shapeMissing && len(t.digits) == 0:
		return errors.New("the code is missing")
	case t.shape == shapeMissing:
		return fmt.Errorf("the code is missing (%s)", quote(t.digits))
	case t.isRounded():
		return fmt.Errorf("%s has been rounded to a floating-point number, as a spreadsheet does, and its low bits are lost; export the codes again as text", quote(t.digits))
	case s.notation == Detect:
		return fmt.Errorf("%s is not a code in hex, decimal or bits", quote(t.digits))
	case s.notation == Hex:
		err = s.setHex(code, t)
	case s.notation == BitString:
		err = s.setBits(code, t)
	default:
		err = s.setDecimal(code, t)
	}
	if err == nil && s.Bits%64 != 0 && codeconv.Len(code) > s.Bits {
		return s.errOverflow(t)
	}
	return err
}

func (s *speller) setHex(code []uint64, t token) error {
	if !t.isNumber() || t.shape == shapeNegative {
		return s.errSyntax(t, "a hex code", classOther)
	}
	digits, err := s.fit(t, t.digits, 4)
	if err == nil {
		codeconv.SetHex(code, digits)
	}
	return err
}

func (s *speller) setBits(code []uint64, t token) error {
	digits, _ := t.bitString()
	if digits == nil {
		return s.errSyntax(t, "a bit string", classDigit)
	}
	digits, err := s.fit(t, digits, 1)
	clear(code)
	for i, c := range digits {
		bit := len(digits) - 1 - i
		code[bit/64] |= uint64(c&1) << (bit % 64)
	}
	return err
}

// fit checks the length of digits, and drops the zeros that overhang the words.
func (s *speller) fit(t token, digits []byte, digitBits int) ([]byte, error) {
	n := len(digits)
	bad := n < s.shortest || n > s.longest
	if n < s.longest && s.shortest < s.longest && !s.given && digits[0] == '0' {
		bad = n > 1 // zero has no other spelling; any other value would have dropped this digit too
	}
	if bad {
		advice := ""
		if n < s.longest {
			advice = fmt.Sprintf("; if it has only lost its leading zeros, pass -bits %d", s.Bits)
		}
		return nil, fmt.Errorf("the code has %d digits (%d bits) where the others have %d (%d bits): %s%s",
			n, n*digitBits, s.longest, s.longest*digitBits, quote(digits), advice)
	}
	if over := n - 64*codeconv.Words(s.Bits)/digitBits; over > 0 {
		if len(bytes.TrimLeft(digits[:over], "0")) > 0 {
			return nil, s.errOverflow(t)
		}
		digits = digits[over:]
	}
	return digits, nil
}

func (s *speller) setDecimal(code []uint64, t token) error {
	if !t.isNumber() || t.shape == shapeHex || t.shape == shapeMarked {
		return s.errSyntax(t, "a decimal integer", classLetter)
	}
	if !parseDecimal(code, t.digits) {
		return s.errOverflow(t)
	}
	if t.shape != shapeNegative {
		return nil
	}
	if s.Bits > 64 {
		return fmt.Errorf("-%s is negative, but signed codes have at most 64 bits and these have %d", t.digits[:min(len(t.digits), 40)], s.Bits)
	}
	if code[0] > 1<<(s.Bits-1) {
		return fmt.Errorf("-%d does not fit in a signed number of %d bits", code[0], s.Bits)
	}
	code[0] = -code[0] & (math.MaxUint64 >> (64 - s.Bits))
	return nil
}

// parseDecimal sets code to the number that digits spell, if it fits.
func parseDecimal(code []uint64, digits []byte) (fits bool) {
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

func (s *speller) errOverflow(t token) error {
	if s.given {
		return fmt.Errorf("%s does not fit in %d bits", quote(t.digits), s.Bits)
	}
	return fmt.Errorf("%s does not fit in the %d bits of the other codes; if all are wider, give their width with -bits", quote(t.digits), s.Bits)
}

// errSyntax names the first character whose class is badClass or above.
func (s *speller) errSyntax(t token, want string, badClass byte) error {
	value := string(t.digits)
	switch t.shape {
	case shapeNegative:
		value = "-" + value
	case shapeMarked:
		value = "0x" + value
	}
	err := fmt.Errorf("%s is not %s", quote(value), want)
	start := 0
	if s.notation == Hex {
		start = len(value) - len(cutHexPrefixes([]byte(value)))
	}
	for i, r := range value[start:] {
		if classes[value[start+i]] >= badClass {
			err = fmt.Errorf("%w: it has %q", err, r)
			break
		}
	}
	if t.isNumber() {
		err = fmt.Errorf("%w (if the column is in another notation, name it with -notation)", err)
	}
	return err
}
