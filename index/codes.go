package index

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// FromBytes appends the codes in b to dst. Each takes ceil(bits/8) bytes and is
// one big-endian number, so the word of a 64-bit code is binary.BigEndian.Uint64
// of its bytes, and any padding is at the top of the first byte. For codes that
// are padded elsewhere, round bits up to a multiple of 8: distances are the same.
//
// A little-endian uint64 view of the same bytes, such as NumPy's view("uint64"),
// is a different code, so don't mix the two in one index. To make the view into
// this code, reverse its words and apply [math/bits.ReverseBytes64] to each.
//
// On an error it returns dst as it was.
func FromBytes(dst []uint64, b []byte, bits int) ([]uint64, error) {
	if err := rules.CheckBits(bits); err != nil {
		return dst, err
	}
	size, words := codeconv.Bytes(bits), codeconv.Words(bits)
	if len(b)%size != 0 {
		return dst, fmt.Errorf("%w: %d bytes are not whole codes of %d bytes (%d bits)", ErrLength, len(b), size, bits)
	}
	out := slices.Grow(dst, len(b)/size*words)
	for i := range len(b) / size {
		out = codeconv.AppendWords(out, b[i*size:][:size])
		if err := checkSpelledCode(out[len(out)-words:], i, bits); err != nil {
			return dst, err
		}
	}
	return out, nil
}

// ToBytes appends codes to dst in the form that [FromBytes] reads.
// On an error it returns dst as it was.
func ToBytes(dst []byte, codes []uint64, bits int) ([]byte, error) {
	if err := rules.CheckBits(bits); err != nil {
		return dst, err
	}
	size, words := codeconv.Bytes(bits), codeconv.Words(bits)
	if len(codes)%words != 0 {
		return dst, fmt.Errorf("%w: %d words are not whole codes of %d words (%d bits)", ErrLength, len(codes), words, bits)
	}
	out := slices.Grow(dst, len(codes)/words*size)
	for i := range len(codes) / words {
		code := codes[i*words:][:words]
		if err := checkSpelledCode(code, i, bits); err != nil {
			return dst, err
		}
		out = codeconv.AppendBytes(out, code, size)
	}
	return out, nil
}

// FromHex appends the one code that s spells to dst: a number in hexadecimal
// digits of either case, with or without "0x". It gives the same code as
// [FromBytes] does for the decoded bytes.
//
// The last 16 digits are word 0. goimagehash's ExtImageHash prints word 0 first,
// so above 64 bits its GetHash and ToString give different codes: one 256-bit hash
// then lies about 128 bits from itself. Use only one of the two in an index, or
// reverse a copy of the words from GetHash, as in the example.
//
// So that a code of another width is never taken for one of this width, s must
// have its leading zeros: ceil(bits/4) digits, or one more to fill a byte.
//
// On an error it returns dst as it was.
func FromHex(dst []uint64, s string, bits int) ([]uint64, error) {
	if err := rules.CheckBits(bits); err != nil {
		return dst, err
	}
	digits := s
	if strings.HasPrefix(s, "0x") || strings.HasPrefix(s, "0X") {
		digits = s[2:]
	}
	words := codeconv.Words(bits)
	out := slices.Grow(dst, words)[:len(dst)+words]
	code := out[len(dst):]
	want := (bits + 3) / 4
	if (len(digits) == want || len(digits) == want+want%2) && codeconv.SetHex(code, digits) {
		if err := checkSpelledCode(code, 0, bits); err != nil {
			return dst, err
		}
		return out, nil
	}
	for i, r := range digits {
		if !codeconv.IsHex(digits[i]) {
			return dst, fmt.Errorf("%w: %q at offset %d", ErrSyntax, r, len(s)-len(digits)+i)
		}
	}
	return dst, fmt.Errorf("%w: %d hexadecimal digits, but a code of %d bits has %d, leading zeros included", ErrLength, len(digits), bits, want)
}

// ToHex returns one code in lower-case hexadecimal, two digits to each byte of
// [ToBytes].
func ToHex(code []uint64, bits int) (string, error) {
	if err := rules.CheckBits(bits); err != nil {
		return "", err
	}
	if words := codeconv.Words(bits); len(code) != words {
		return "", fmt.Errorf("%w: %d words, but a code of %d bits has %d", ErrLength, len(code), bits, words)
	}
	b, err := ToBytes(nil, code, bits)
	return hex.EncodeToString(b), err
}

func checkSpelledCode(code []uint64, row, bits int) error {
	if n := codeconv.Len(code); n > bits {
		return fmt.Errorf("%w: code %d needs %d bits, but the width is %d", ErrPadding, row, n, bits)
	}
	return nil
}
