package value

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"unsafe"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// NumberLength returns the length of the decimal number that s starts with, or 0.
func NumberLength(s []byte) int {
	start := 0
	if len(s) > 0 && s[0] == '-' {
		start++
	}
	end := skipDigits(s, start)
	if end == start {
		return 0
	}
	if end+1 < len(s) && s[end] == '.' && s[end+1]-'0' <= 9 {
		end = skipDigits(s, end+1)
	}
	if end+1 < len(s) && s[end]|0x20 == 'e' {
		exponent := end + 1
		if s[exponent] == '-' || s[exponent] == '+' {
			exponent++
		}
		if after := skipDigits(s, exponent); after > exponent {
			end = after
		}
	}
	return end
}

func skipDigits(s []byte, at int) int {
	for at < len(s) && s[at]-'0' <= 9 {
		at++
	}
	return at
}

// ParseFloat returns the float32 that is nearest to a number, which may have a decimal comma.
// It must be finite.
func ParseFloat(s []byte) (float32, error) {
	x, err := strconv.ParseFloat(unsafe.String(unsafe.SliceData(s), len(s)), 32) // an error has a copy
	if errors.Is(err, strconv.ErrSyntax) {
		plain := bytes.Replace(Unwrap(s), []byte(","), []byte("."), 1)
		x, err = strconv.ParseFloat(string(plain), 32)
	}
	switch {
	case errors.Is(err, strconv.ErrSyntax) && string(s) == "...":
		return 0, errors.New("NumPy has printed \"...\" in place of most values; save x.tolist()")
	case errors.Is(err, strconv.ErrSyntax):
		return 0, fmt.Errorf("%s is not a number", text.Quote(s))
	case err != nil:
		return 0, fmt.Errorf("%s is too large for a float32", text.Quote(s))
	case !IsFinite(float32(x)):
		return 0, fmt.Errorf("%s is not a finite number", text.Quote(s))
	}
	return float32(x), nil
}

// IsFinite reports whether x is neither infinite nor NaN.
func IsFinite(x float32) bool { return x-x == 0 }

// listBody returns the numbers of a list without what Python writes round them, as in
// "tensor([0.5, 1.5])" and "array([0.5, 1.5], dtype=float32)".
func listBody(s []byte) []byte {
	s = Unwrap(s)
	for _, call := range [...]string{"array(", "tensor("} {
		if rest, ok := bytes.CutPrefix(s, []byte(call)); ok && bytes.IndexByte(rest, ']') >= 0 {
			return rest[:bytes.LastIndexByte(rest, ']')+1]
		}
	}
	return s
}

// AppendFloats appends the numbers of a list as JSON, Python, NumPy or PostgreSQL prints it, with
// or without its brackets. One list may be in another, as a matrix of one row.
func AppendFloats(dst []float32, f Field) ([]float32, error) {
	if f.Kind == Floats {
		for s := f.Text; len(s) >= 4; s = s[4:] {
			x := math.Float32frombits(binary.LittleEndian.Uint32(s))
			if !IsFinite(x) {
				return dst, fmt.Errorf("%v is not a finite number", x)
			}
			dst = append(dst, x)
		}
		return dst, nil
	}

	s := listBody(f.Text)
	if len(s) > 0 && partsList[s[0]] && !IsBracketed(s) {
		return dst, errors.New("the list is cut short")
	}
	for start, end := 0, 0; start < len(s); start = end + 1 {
		end = start
		for end < len(s) && !partsList[s[end]] {
			end++
		}
		if end == start {
			continue
		}
		if isNumPyScalar(s[start:end]) {
			continue // its number follows in parentheses
		}
		x, err := ParseFloat(s[start:end])
		if err != nil {
			return dst, err
		}
		dst = append(dst, x)
	}
	return dst, nil
}

// isNumPyScalar recognizes the start of "np.float32(0.5)", as NumPy 2 prints a list of its numbers.
func isNumPyScalar(s []byte) bool { return s[0] == 'n' && bytes.HasPrefix(s, []byte("np.float")) }

// CountFloats returns how many numbers a field lists, or 0 if it is no list of numbers. It also
// reports whether any of them is written as a float. It is quick, and parses nothing.
func CountFloats(f Field) (count int, hasFloat bool) {
	if f.Kind == Floats {
		return len(f.Text) / 4, true
	}
	s := listBody(f.Text)
	for at := 0; at < len(s); at++ {
		if partsList[s[at]] {
			continue
		}
		end := at
		for end < len(s) && !partsList[s[end]] {
			end++
		}
		word := s[at:end]
		at = end
		n := NumberLength(word)
		switch {
		case isNumPyScalar(word):
			continue
		case n == len(word):
			hasFloat = hasFloat || bytes.ContainsAny(word, ".eE")
		case n > 0 && word[n] == '.', string(word) == "...": // NumPy prints 1. and 1.e-05
			hasFloat = true
		case !bytes.EqualFold(word, []byte("nan")):
			return 0, false
		}
		count++
	}
	if !IsBracketed(s) && count < fewestBare {
		return 0, false
	}
	return count, hasFloat
}
