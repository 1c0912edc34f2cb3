package codefile

import (
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// settle decides the notation and width of the code column.
func (f *File) settle(t table, column int, c *tally, opts Options) (*speller, error) {
	notation := opts.Notation
	if notation == Detect {
		var err error
		if notation, err = c.notation(); err != nil {
			return nil, err
		}
		if notation == BitString && c.prefixedBits == 0 && 4*c.lengths.mode() == opts.Bits {
			notation = Hex // only hex digits fill the width that was given
		}
		if notation == Hex && c.shapes[shapeMarked] > 0 && c.shapes[shapeHex] == 0 && c.shapes[shapeDigits] > 0 {
			f.warn("some values have a hex prefix and others only decimal digits, and all are read as hex; -notation hex confirms it")
		}
		const chance = 4 // so many end in 00 once in 10⁸
		if notation == Decimal && c.huge >= chance && c.blunt == c.huge {
			return nil, errors.New("every long value ends in zeros: a spreadsheet or JavaScript has rounded the codes, and their low bits are lost; export them again as text, or, if they are exact, pass -notation decimal")
		}
	}
	s, err := newSpeller(c, notation, opts.Bits)
	switch {
	case err != nil:
		return nil, err
	case s.Bits == 0:
		return s, f.judgeDecimal(s, t, column, opts.Notation == Decimal)
	case notation == Hex && !s.given && s.shortest < s.longest && c.lengths.at(s.longest) == c.numbers()-1:
		f.warn("one code is shorter than the others, and is taken to have lost leading zeros; if so, -bits %d confirms it", s.Bits)
	}
	return s, nil
}

// judgeDecimal sets the width to the fewest words that hold all but a tenth of
// the values. Decimal shows no width, so this takes a walk of its own.
func (f *File) judgeDecimal(s *speller, t table, column int, vouched bool) error {
	const maxWords, floatBits = codeconv.MaxBits / 64, 53
	var (
		sizes    histogram // in words
		count    int
		negative bool
		largest  uint64 // of the values of one word
		long     int    // values that a float would have cut by 7 bits or more
		precise  int    // the most significant bits in any of them
		scratch  = make([]uint64, maxWords)
	)
	for r := range t.rows() {
		value := r.at(column).token()
		if !value.isNumber() || value.shape == shapeHex || value.shape == shapeMarked {
			continue
		}
		code, words := scratch[:min(len(value.digits)/19+1, maxWords)], maxWords+1
		if parseDecimal(code, value.digits) {
			words = max(codeconv.Words(codeconv.Len(code)), 1)
		}
		if value.shape == shapeNegative {
			negative, words = true, 1
		}
		sizes.add(words)
		count++
		largest = max(largest, code[0])
		if n := bits.Len64(code[0]); words == 1 && n >= floatBits+7 {
			long, precise = long+1, max(precise, n-bits.TrailingZeros64(code[0]))
		}
	}
	if long >= 4 && precise == floatBits && !vouched {
		f.warn("no long value has more than %d significant bits: if the codes were once floating-point numbers, as in a pandas column with a gap, their low bits are lost; -notation decimal confirms that they are exact", floatBits)
	}
	words, held := 1, 0
	for _, words = range sizes.lengths() {
		if held += sizes.at(words); held >= count-count/10 || negative {
			break
		}
	}
	if words > maxWords {
		return fmt.Errorf("the values are over the limit of %d bits", codeconv.MaxBits)
	}
	s.Bits = 64 * words
	if !negative {
		s.spare, s.room = 63, droppedBits
	} else if 1<<24 < largest && largest <= -math.MinInt32 {
		f.warn("the signed values all fit in 32 bits but are read as 64; if they are 32-bit codes, pass -bits 32")
	}
	return nil
}
