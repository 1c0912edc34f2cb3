package codefile

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"
)

// A shape is what one value looks like, before its column is known.
type shape uint8

const (
	shapeMissing  shape = iota // empty, or a word such as NULL
	shapeOther                 // not a number
	shapeFloat                 // 1.5, 1.6E+16
	shapeBinary                // only 0 and 1
	shapeDigits                // only decimal digits
	shapeHex                   // hex digits, with a letter
	shapeMarked                // hex by its prefix
	shapeInteger               // decimal by its place in JSON
	shapeNegative              // decimal by its sign
	shapeCount
)

// A token is a value without its spaces, quotes, prefix and sign.
type token struct {
	shape  shape
	digits []byte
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

func classOf(s []byte) (class byte) {
	for ; len(s) >= 4; s = s[4:] {
		class |= classes[s[0]] | classes[s[1]] | classes[s[2]] | classes[s[3]]
	}
	for _, c := range s {
		class |= classes[c]
	}
	return class
}

func (f field) token() token {
	s := f.text
	class := classOf(s)
	if class >= classOther {
		s = unwrap(s)
		if class = classOf(s); class >= classOther {
			return decorated(s)
		}
	}
	switch {
	case len(s) == 0:
		return token{shapeMissing, s}
	case f.number && class >= classLetter:
		return token{shapeFloat, s} // 1e16
	case f.number:
		return token{shapeInteger, s}
	case class >= classLetter:
		return token{shapeHex, s}
	case class == classDigit:
		return token{shapeDigits, s}
	}
	return token{shapeBinary, s}
}

// unwrap drops spaces and quotes, and the ="…" and leading ' that make a
// spreadsheet keep digits as text.
func unwrap(s []byte) []byte {
	s = trim(s)
	if len(s) > 2 && s[0] == '=' && s[1] == '"' {
		s = s[1:]
	}
	switch last := len(s) - 1; {
	case last > 0 && s[0] == s[last] && (s[0] == '"' || s[0] == '\''):
		return trim(s[1:last])
	case last > 0 && s[0] == '\'':
		return s[1:]
	}
	return s
}

var hexPrefixes = [...]string{"hash=", "0x", `\x`, `\\x`, "p:", "a:", "d:", "w:"}

func cutHexPrefixes(s []byte) []byte {
	for _, p := range hexPrefixes {
		if len(s) > len(p) && s[1]|0x20 == p[1]|0x20 && bytes.EqualFold(s[:len(p)], []byte(p)) {
			s = s[len(p):]
		}
	}
	return s
}

// decorated classifies a value that is not bare digits.
func decorated(s []byte) token {
	if digits := cutHexPrefixes(s); classOf(digits) < classOther {
		return token{shapeMarked, digits}
	}
	if last := len(s) - 1; last > 2 && s[0]|0x20 == 'x' && s[1] == '\'' && s[last] == '\'' && classOf(s[2:last]) < classOther {
		return token{shapeMarked, s[2:last]} // a blob in SQL
	}
	if len(s) > 1 && s[0] == '-' && classOf(s[1:]) < classLetter {
		return token{shapeNegative, s[1:]}
	}
	if len(s) <= len("#value!") {
		switch string(bytes.ToLower(s)) {
		case "null", "nan", "none", "nil", "na", "n/a", "#n/a", "<na>", "#value!", `\n`, "-":
			return token{shapeMissing, s}
		}
	}
	if isFloat(s) {
		return token{shapeFloat, s}
	}
	return token{shapeOther, s}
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

func (t token) isNumber() bool { return t.shape >= shapeBinary }

// Values this long look like codes rather than counts, dates or words: 32 bits
// of hex, and more decimal digits than a time in milliseconds has.
const (
	tellingHexDigits     = 8
	tellingDecimalDigits = 15
	tellingOnes          = 4 // fewer may be a small number in hex
)

// looksLikeCode reports whether the value is or, before rounding, was a code.
func (t token) looksLikeCode() bool {
	switch t.shape {
	case shapeMissing, shapeOther:
		return false
	case shapeMarked:
		return true
	case shapeHex, shapeBinary:
		return len(t.digits) >= tellingHexDigits
	case shapeFloat:
		return t.isRounded()
	}
	return len(t.digits) >= tellingDecimalDigits
}

// isRounded reports whether the value is a float too large to keep all its digits.
func (t token) isRounded() bool {
	// A comma with no exponent is more likely to part two numbers.
	if t.shape != shapeFloat || !bytes.ContainsAny(t.digits, "eE") && bytes.IndexByte(t.digits, '.') < tellingDecimalDigits {
		return false
	}
	x, _ := strconv.ParseFloat(strings.Replace(string(t.digits), ",", ".", 1), 64) // infinite if out of range
	return max(x, -x) >= 1e14
}

// bitString returns the digits of a bit string, and whether "0b" led them.
// It returns nil for any other value.
func (t token) bitString() (digits []byte, prefixed bool) {
	d := t.digits
	switch {
	case t.shape == shapeBinary:
		return d, false
	case t.shape == shapeHex && len(d) > 2 && d[0] == '0' && d[1]|0x20 == 'b' && classOf(d[2:]) == 0:
		return d[2:], true
	case t.shape == shapeInteger && classOf(d) == 0:
		return d, false
	}
	return nil, false
}

// quote makes a value from a file safe and short enough for a message.
func quote[T string | []byte](s T) string {
	const limit = 72
	if len(s) > limit {
		return strconv.Quote(string(s[:limit])) + "..."
	}
	return strconv.Quote(string(s))
}
