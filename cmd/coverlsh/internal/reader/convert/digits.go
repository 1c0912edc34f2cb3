package convert

import (
	"bytes"
	"fmt"
	"math"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// Digits sets code to the number that t spells.
func Digits(code []uint64, t value.Token, r *guess.Reading) (err error) {
	switch {
	case t.IsRounded():
		return fmt.Errorf("%s has been rounded to a floating-point number, as a spreadsheet does, and its low bits are lost; export the codes again as text", text.Quote(t.Digits))
	case r.Notation == value.Hex:
		err = fromHex(code, t, r)
	case r.Notation == value.BitString:
		err = fromBits(code, t, r)
	case r.Notation == value.Decimal:
		err = fromDecimal(code, t, r)
	default:
		return fmt.Errorf("%s is not a code in hex, decimal or bits", text.Quote(t.Digits))
	}
	if err == nil && r.Bits%64 != 0 && codeconv.Len(code) > r.Bits {
		return errOverflow(t, r)
	}
	return err
}

func fromHex(code []uint64, t value.Token, r *guess.Reading) error {
	if !t.IsNumber() || t.Shape == value.Negative {
		return errSyntax(t, "a hex code", "0123456789abcdefABCDEF")
	}
	digits, err := fit(t, t.Digits, 4, r)
	if err == nil {
		codeconv.SetHex(code, digits)
	}
	return err
}

func fromBits(code []uint64, t value.Token, r *guess.Reading) error {
	digits, _ := t.BitString()
	if digits == nil {
		return errSyntax(t, "a bit string", "01")
	}
	digits, err := fit(t, digits, 1, r)
	setBits(code, digits)
	return err
}

// setBits sets code to the number that zeros and ones spell.
func setBits(code []uint64, digits []byte) {
	for i := range code {
		rest := max(len(digits)-64, 0)
		var word uint64
		for _, c := range digits[rest:] {
			word = word<<1 | uint64(c&1)
		}
		code[i], digits = word, digits[:rest]
	}
}

// fit checks the length of digits, and drops the zeros that overhang the words.
func fit(t value.Token, digits []byte, digitBits int, r *guess.Reading) ([]byte, error) {
	n := len(digits)
	bad := n < r.Shortest || n > r.Longest
	if n < r.Longest && r.Shortest < r.Longest && !r.Given && digits[0] == '0' {
		bad = n > 1 // zero has no other spelling; any other value would have dropped this digit too
	}
	if bad {
		advice := ""
		if n < r.Longest {
			advice = r.ShortAdvice
		}
		return nil, fmt.Errorf("the code has %d digits (%d bits) where the others have %d (%d bits): %s%s",
			n, n*digitBits, r.Longest, r.Longest*digitBits, text.Quote(digits), advice)
	}
	if over := n - 64*codeconv.Words(r.Bits)/digitBits; over > 0 {
		if len(bytes.TrimLeft(digits[:over], "0")) > 0 {
			return nil, errOverflow(t, r)
		}
		digits = digits[over:]
	}
	return digits, nil
}

func fromDecimal(code []uint64, t value.Token, r *guess.Reading) error {
	switch {
	case !t.IsDecimal():
		return errSyntax(t, "a decimal integer", "0123456789")
	case !value.ParseDecimal(code, t.Digits):
		return errOverflow(t, r)
	case t.Shape != value.Negative:
		return nil
	case r.Bits > 64:
		return fmt.Errorf("-%s is negative, but signed codes have at most 64 bits and these have %d", t.Digits[:min(len(t.Digits), 40)], r.Bits)
	case code[0] > 1<<(r.Bits-1):
		return fmt.Errorf("-%d does not fit in a signed number of %d bits", code[0], r.Bits)
	}
	code[0] = -code[0] & (math.MaxUint64 >> (64 - r.Bits))
	return nil
}

func errOverflow(t value.Token, r *guess.Reading) error {
	if r.Given {
		return fmt.Errorf("%s does not fit in %d bits", text.Quote(t.Digits), r.Bits)
	}
	return fmt.Errorf("%s does not fit in the %d bits of the other codes%s", text.Quote(t.Digits), r.Bits, r.WideAdvice)
}

// errSyntax names the first character that is not among the allowed ones.
func errSyntax(t value.Token, want, allowed string) error {
	spelled := string(t.Digits)
	switch t.Shape {
	case value.Negative:
		spelled = "-" + spelled
	case value.Prefixed:
		spelled = "0x" + spelled
	}
	rest := spelled
	if strings.Contains(allowed, "f") {
		rest = string(value.CutHexPrefixes([]byte(spelled)))
	}
	for _, c := range strings.TrimLeft(rest, allowed) {
		return fmt.Errorf("%s is not %s: it has %q", text.Quote(spelled), want, c)
	}
	return fmt.Errorf("%s is not %s", text.Quote(spelled), want)
}
