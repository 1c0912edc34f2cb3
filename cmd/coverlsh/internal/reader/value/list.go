package value

import (
	"bytes"
	"math"
	"strconv"
)

// A List is a code that is spelled as whole numbers, each of which is a bit, a
// byte or a word of it. The first is the most significant.
type List struct {
	Elements    []int64
	Least, Most int64 // an element above math.MaxInt64 counts as that
	HasZero     bool
}

// Reset empties the list.
func (l *List) Reset() {
	*l = List{Elements: l.Elements[:0], Least: math.MaxInt64, Most: math.MinInt64}
}

// Append adds an element.
func (l *List) Append(n int64) {
	l.Elements = append(l.Elements, n)
	l.Least, l.Most, l.HasZero = min(l.Least, n), max(l.Most, n), l.HasZero || n == 0
}

// AppendText adds the element that s spells, and reports whether it spells one.
func (l *List) AppendText(s []byte) bool {
	if len(s) == 1 && s[0]-'0' <= 9 {
		l.Append(int64(s[0] - '0'))
		return true
	}
	n, ok := Small(s)
	if !ok {
		digits, negative := bytes.CutPrefix(Unwrap(s), []byte("-"))
		var word [1]uint64
		if len(digits) == 0 || classOf(digits) >= classLetter || !ParseDecimal(word[:], digits) || negative && word[0] > 1<<63 {
			return false
		}
		if n = int64(word[0]); negative {
			n = -n
		} else if n < 0 {
			l.Most = math.MaxInt64
		}
	}
	l.Append(n)
	return true
}

// Small returns the number that s spells, if it is a bit or a byte. Those may
// have been through floats, which hold them exactly, or be true and false.
func Small(s []byte) (n int64, ok bool) {
	s = Unwrap(s)
	if len(s) == 0 || len(s) > 32 || s[0]|0x20 != 't' && s[0]|0x20 != 'f' && s[0] > '9' {
		return 0, false
	}
	digits, negative := bytes.CutPrefix(s, []byte("-"))
	switch {
	case len(digits) > 0 && classOf(digits) < classLetter:
		for _, c := range digits {
			n = min(10*n+int64(c-'0'), 1000)
		}
	case bytes.EqualFold(s, []byte("true")):
		return 1, true
	case bytes.EqualFold(s, []byte("false")):
		return 0, true
	case (bytes.IndexByte(digits, '.') >= 0 || bytes.IndexByte(digits, '+') >= 0) && isFloat(digits):
		x, err := strconv.ParseFloat(string(digits), 64)
		if err != nil || x != math.Trunc(x) || math.Abs(x) > math.MaxUint8 {
			return 0, false
		}
		n = int64(x)
	default:
		return 0, false
	}
	if negative {
		n = -n
	}
	return n, math.MinInt8 <= n && n <= math.MaxUint8
}

// fewestBare is how many numbers make a list without brackets round them.
const fewestBare = 8

var partsList = [256]bool{',': true, ' ': true, '\t': true, '\r': true, '\n': true, '[': true, ']': true, '(': true, ')': true, '{': true, '}': true}

// Parse reads a list as JSON, Python, NumPy or PostgreSQL prints it, and reports
// whether s is one. Lists in a list are read as one, like the rows of a matrix.
func (l *List) Parse(s []byte) bool {
	l.Reset()
	s = Unwrap(s)
	for start, end := 0, 0; start < len(s); start = end + 1 {
		for end = start; end < len(s) && !partsList[s[end]]; {
			end++
		}
		if end > start && !l.AppendText(s[start:end]) {
			return false
		}
	}
	return IsBracketed(s) || len(l.Elements) >= fewestBare
}

// IsBracketed reports whether s starts and ends with brackets of one kind.
func IsBracketed(s []byte) bool {
	if len(s) < 2 {
		return false
	}
	first, last := s[0], s[len(s)-1]
	return first == '[' && last == ']' || first == '(' && last == ')' || first == '{' && last == '}'
}

// An Element is a way to read the numbers of a list.
type Element struct {
	Name        string // in the plural
	Bits        int
	Least, Most int64
	Bias        int64 // is added to each number
}

// The elements that have rules of their own.
var (
	Bit        = Element{"bits", 1, 0, 1, 0}
	Sign       = Element{"signs", 1, -1, 1, 0}
	Byte       = Element{"bytes", 8, 0, math.MaxUint8, 0}
	SignedByte = Element{"bytes less 128", 8, math.MinInt8, math.MaxInt8, 128}
)

// Elements lists them all, the narrowest first.
var Elements = [...]Element{
	Bit, Sign, Byte, SignedByte,
	{"16-bit words", 16, math.MinInt16, math.MaxUint16, 0},
	{"32-bit words", 32, math.MinInt32, math.MaxUint32, 0},
	{"64-bit words", 64, math.MinInt64, math.MaxInt64, 0},
}

// Holds reports whether every number of l is such an element.
func (e *Element) Holds(l *List) bool {
	return e.Least <= l.Least && l.Most <= e.Most && (e.Bits > 1 || e.Least == 0 || !l.HasZero)
}
