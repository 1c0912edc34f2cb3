// Package value tells what one value of a file looks like, and parses it. It
// knows nothing of the column that the value is in.
package value

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// A Field is one value of a row, as the file spells it.
type Field struct {
	Text []byte
	Kind Kind
}

// A Kind is what a file's format says of a field.
type Kind uint8

// The kinds of field.
const (
	Plain   Kind = iota
	Number       // a JSON number, so decimal
	Nested       // a JSON array or object, with its brackets
	Literal      // one of JSON's words, such as true; null has no text
	Floats       // a list from a binary file, as little-endian float32s
)

// A Shape is what one value looks like, before its column is known.
type Shape uint8

// The shapes. Those from ZerosAndOnes on are whole numbers.
const (
	Missing      Shape = iota // empty, or a word such as NULL
	Other                     // not a number
	Float                     // 1.5, 1.6E+16
	ZerosAndOnes              // only 0 and 1
	Digits                    // only decimal digits
	Lettered                  // hex digits, with a letter
	Prefixed                  // hex by its prefix
	Integer                   // decimal by its place in JSON
	Negative                  // decimal by its sign
	Shapes                    // how many there are
)

// A Token is a value without its spaces, quotes, prefix and sign.
type Token struct {
	Shape  Shape
	Digits []byte
}

// The class of a value is the OR of those of its bytes.
const (
	classDigit  = 1 << iota // 2 to 9
	classLetter             // a to f
	classOther
)

var classes = func() (t [256]byte) {
	for c := range t {
		switch {
		case c == '0' || c == '1':
		case '2' <= c && c <= '9':
			t[c] = classDigit
		case 'a' <= c|0x20 && c|0x20 <= 'f':
			t[c] = classLetter
		default:
			t[c] = classOther
		}
	}
	return t
}()

// classOf stops early once the class is at least classOther.
func classOf(s []byte) (class byte) {
	for ; len(s) >= 4; s = s[4:] {
		class |= classes[s[0]] | classes[s[1]] | classes[s[2]] | classes[s[3]]
		if class >= classOther {
			return class
		}
	}
	for _, c := range s {
		class |= classes[c]
	}
	return class
}

// IsHex reports whether s has only hex digits.
func IsHex(s []byte) bool { return classOf(s) < classOther }

// HasLetter reports whether hex digits include one of a to f.
func HasLetter(digits []byte) bool { return classOf(digits) >= classLetter }

// IsDecimal reports whether s is a number in decimal, whole or not.
func IsDecimal(s []byte) bool { return len(s) > 0 && (classOf(s) < classLetter || isFloat(s)) }

// Token classifies the field.
func (f Field) Token() Token {
	s := f.Text
	if f.Kind == Nested || f.Kind == Floats {
		return Token{Other, s}
	}
	class := classOf(s)
	if class >= classOther {
		s = Unwrap(s)
		if class = classOf(s); class >= classOther {
			return decorated(s)
		}
	}
	switch {
	case len(s) == 0:
		return Token{Missing, s}
	case f.Kind == Number && class >= classLetter:
		return Token{Float, s} // 1e16
	case f.Kind == Number:
		return Token{Integer, s}
	case class >= classLetter:
		return Token{Lettered, s}
	case class == classDigit:
		return Token{Digits, s}
	}
	return Token{ZerosAndOnes, s}
}

// Unwrap drops spaces and quotes, and the ="…" and leading ' that make a
// spreadsheet keep digits as text.
func Unwrap(s []byte) []byte {
	s = text.Trim(s)
	if len(s) > 2 && s[0] == '=' && s[1] == '"' {
		s = s[1:]
	}
	switch last := len(s) - 1; {
	case last > 0 && s[0] == s[last] && (s[0] == '"' || s[0] == '\''):
		return text.Trim(s[1:last])
	case last > 0 && s[0] == '\'':
		return s[1:]
	}
	return s
}

var hexPrefixes = [...]string{"hash=", "0x", `\x`, `\\x`, "p:", "a:", "d:", "w:"}

// CutHexPrefixes returns s without the prefixes that mark it as hex.
func CutHexPrefixes(s []byte) []byte {
	for _, p := range hexPrefixes {
		if len(s) > len(p) && s[1]|0x20 == p[1]|0x20 && bytes.EqualFold(s[:len(p)], []byte(p)) {
			s = s[len(p):]
		}
	}
	return s
}

// decorated classifies a value that is not bare digits.
func decorated(s []byte) Token {
	if digits := CutHexPrefixes(s); classOf(digits) < classOther {
		return Token{Prefixed, digits}
	}
	if last := len(s) - 1; last > 2 && s[0]|0x20 == 'x' && s[1] == '\'' && s[last] == '\'' && classOf(s[2:last]) < classOther {
		return Token{Prefixed, s[2:last]} // a blob in SQL
	}
	if len(s) > 1 && s[0] == '-' && classOf(s[1:]) < classLetter {
		return Token{Negative, s[1:]}
	}
	if len(s) <= len("undefined") {
		switch string(bytes.ToLower(s)) {
		case "null", "nan", "none", "nil", "undefined", "na", "n/a", "#n/a", "<na>", "#value!", `\n`, "-":
			return Token{Missing, s}
		}
	}
	if isFloat(s) {
		return Token{Float, s}
	}
	return Token{Other, s}
}

func isFloat(s []byte) bool {
	marks := 0
	for _, c := range s {
		switch {
		case c == '.' || c == ',':
			marks++
		case classes[c] >= classLetter && c|0x20 != 'e' && c != '+' && c != '-':
			return false
		}
	}
	// Short cut for the common 12.345, which needs no pattern.
	if whole, fraction, ok := bytes.Cut(s, []byte(".")); ok && len(whole) > 0 && classOf(whole)|classOf(fraction) < classLetter {
		return true
	}
	return marks <= 1 && floatPattern.Match(s)
}

var floatPattern = regexp.MustCompile(`^[-+]?\d+([.,]\d+)?([eE][-+]?\d+)?$`)

// IsNumber reports whether the value is a whole number in some notation.
func (t Token) IsNumber() bool { return t.Shape >= ZerosAndOnes }

// Values this long look like codes rather than counts, dates or words: 32 bits
// of hex, and more decimal digits than a time in milliseconds has.
const (
	TellingHexDigits     = 8
	TellingDecimalDigits = 15
)

// LooksLikeCode reports whether the value is or, before rounding, was a code.
func (t Token) LooksLikeCode() bool {
	switch t.Shape {
	case Missing, Other:
		return false
	case Prefixed:
		return true
	case Lettered, ZerosAndOnes:
		return len(t.Digits) >= TellingHexDigits
	case Float:
		return t.IsRounded()
	}
	return len(t.Digits) >= TellingDecimalDigits
}

// IsDecimal reports whether the value is a whole number that may be decimal.
func (t Token) IsDecimal() bool { return t.IsNumber() && t.Shape != Lettered && t.Shape != Prefixed }

// IsRounded reports whether the value is a float too large to keep all its digits.
func (t Token) IsRounded() bool {
	// A comma with no exponent is more likely to part two numbers.
	if t.Shape != Float || !bytes.ContainsAny(t.Digits, "eE") && bytes.IndexByte(t.Digits, '.') < TellingDecimalDigits {
		return false
	}
	x, _ := strconv.ParseFloat(strings.Replace(string(t.Digits), ",", ".", 1), 64) // infinite if out of range
	return max(x, -x) >= 1e14
}

// BitString returns the digits of a bit string, and whether "0b" led them.
// It returns nil for any other value.
func (t Token) BitString() (digits []byte, prefixed bool) {
	d := t.Digits
	switch {
	case t.Shape == ZerosAndOnes:
		return d, false
	case t.Shape == Lettered && len(d) > 2 && d[0] == '0' && d[1]|0x20 == 'b' && classOf(d[2:]) == 0:
		return d[2:], true
	case t.Shape == Integer && classOf(d) == 0:
		return d, false
	}
	return nil, false
}
