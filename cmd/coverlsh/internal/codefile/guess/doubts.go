package guess

import (
	"bytes"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A watch notes what only the rows themselves show, as they go by.
type watch struct {
	rows      int
	kind      byte // of goimagehash, such as 'p', in the first code that has one
	mixedLine int  // of the first code of another kind
	labelLine int  // of the first row, if its label ends in what may be a code
	matrix    bool // the first code is a list of several lists
	endsTotal bool // the last label is "total"

	columns int          // that have been met
	blank   []int        // those of them that have had no value yet
	late    []lateColumn // those whose first value came after the sample
}

// A lateColumn had no part in the choice of columns.
type lateColumn struct {
	*column // has its first value
	line    int
	plan    *Plan
	flags   Flags
}

var lateDoubts = []doubt[lateColumn]{
	{func(c lateColumn) bool {
		return c.flags.Column == "" && (c.meaning == aCode ||
			c.meaning == unknown && !c.plan.isNamed && (c.codeLike+c.base64.padded+c.lists.codeLike > 0 || c.plan.areBits && c.bits > 0))
	}, func(c lateColumn) string {
		return fmt.Sprintf("%v is empty until line %d and is not read, but could hold codes; -column says where they are", c.column, c.line)
	}},
	{func(c lateColumn) bool { return c.flags.ID == "" && c.plan.ID == NoColumn && c.meaning.namesRows() },
		func(c lateColumn) string {
			return fmt.Sprintf("%v is empty until line %d, so the rows are numbered; -id 0 confirms it", c.column, c.line)
		}},
}

func (w *watch) watchBlanks(r *records.Row) {
	for ; w.columns < len(r.Fields); w.columns++ {
		w.blank = append(w.blank, w.columns)
	}
	w.blank = slices.DeleteFunc(w.blank, func(i int) bool {
		if r.At(i).Token().Shape == value.Missing {
			return false
		}
		c := &column{first: i, last: i}
		c.add(r.Fields[i], 0, new(value.List))
		w.late = append(w.late, lateColumn{column: c, line: r.Line})
		return true
	})
}

// Watch is given each row that has a code, and its label.
func (p *Plan) Watch(r *records.Row, label []byte) {
	w, line, code := &p.watch, r.Line, r.Fields[p.First]
	w.watchBlanks(r)
	if s := code.Text; len(s) > 2 && s[1] == ':' {
		if kind := s[0] | 0x20; w.kind == 0 {
			w.kind = kind
		} else if kind != w.kind && w.mixedLine == 0 {
			w.mixedLine = line
		}
	}
	w.endsTotal = len(label) == len("total") && strings.EqualFold(string(label), "total")
	if w.rows++; w.rows > 1 {
		return
	}
	w.matrix = bytes.Count(code.Text, []byte("[")) > 2
	if i := bytes.LastIndexAny(label, " \t"); i >= 0 {
		last := value.Field{Text: label[i+1:]}.Token()
		if last.LooksLikeCode() && len(last.Digits) == len(code.Token().Digits) {
			w.labelLine = line
		}
	}
}

// A result is a text that has been read, with all the evidence on it.
type result struct {
	*Plan
	*Reading
	*Tally
	flags Flags
	codes []uint64
}

func (r *result) len() int { return len(r.codes) / codeconv.Words(r.Bits) }

// guessed reports whether the codes are in a notation that the user did not name.
func (r *result) guessed(n value.Notation) bool {
	return r.Notation == n && r.flags.Notation == value.Detect && r.fps == nil
}

func (r *result) count(ok func(code []uint64) bool) (n int) {
	for code := range slices.Chunk(r.codes, codeconv.Words(r.Bits)) {
		if ok(code) {
			n++
		}
	}
	return n
}

// magnitude returns a 64-bit code without the sign that it may have had.
func (r *result) magnitude(code []uint64) uint64 {
	if r.shapes[value.Negative] > 0 && int64(code[0]) < 0 {
		return -code[0]
	}
	return code[0]
}

const floatBits = 53

// wereFloats reports whether the long decimals all have a float's precision.
func (r *result) wereFloats() bool {
	long, precise := 0, 0 // values that a float would have cut by 7 bits or more, and the most bits in one
	for code := range slices.Chunk(r.codes, 1) {
		if word := r.magnitude(code); bits.Len64(word) >= floatBits+7 {
			if long, precise = long+1, max(precise, bits.Len64(word)-bits.TrailingZeros64(word)); precise > floatBits {
				break
			}
		}
	}
	return long >= 4 && precise == floatBits
}

// isUnpadded reports whether the codes are hex of several lengths.
func (r *result) isUnpadded() bool {
	return r.Notation == value.Hex && len(r.lengths.lengths()) > 1 && r.Shortest < r.Longest
}

// lostInnerZeros reports whether each byte or word seems to have been printed
// without its leading zeros. Then too many codes are short, and the longest never
// have a zero where such a group begins.
func (r *result) lostInnerZeros() bool {
	const oneIn16, odds, enough = 1.0 / 16, 200, 1000
	lengths := r.lengths.lengths()
	longest, short := min(lengths[len(lengths)-1], r.Longest, r.Bits/4), 0
	for length := longest / 2; length < longest; length++ {
		short += r.lengths.at(length)
	}
	if longest < value.TellingHexDigits {
		return false
	}
	if !r.Given && short >= 4 && short > 3*r.lengths.at(longest) {
		return true // as in wide codes, of which none may be whole
	}
	hasZero, full := make([]bool, longest), 0 // by digit, from the last
	for code := range slices.Chunk(r.codes, codeconv.Words(r.Bits)) {
		if codeconv.Len(code) > 4*(longest-1) {
			for i := range hasZero {
				hasZero[i] = hasZero[i] || code[i/16]>>(i%16*4)&15 == 0
			}
			if full++; full == enough {
				break
			}
		}
	}
	for group := 2; group < longest && longest%group == 0 && r.zeroLed.at(longest) == 0; group *= 2 {
		zeros := false
		for i := group - 1; i < longest; i += group {
			zeros = zeros || hasZero[i]
		}
		// Each short code is this much likelier if any group may lose a zero.
		ratio := (1 - math.Pow(1-oneIn16, float64(longest/group))) / oneIn16
		if !zeros && short > 1 && math.Pow(ratio, float64(short)) > odds {
			return true
		}
	}
	return false
}

// saying returns the words of a doubt that are always the same.
func saying(words string) func(*result) string { return func(*result) string { return words } }

var resultDoubts = []doubt[*result]{
	{func(r *result) bool {
		return r.guessed(value.Hex) && r.shapes[value.Prefixed] > 0 && r.shapes[value.Lettered] == 0 && r.shapes[value.Digits] > 0
	}, saying("some values have a hex prefix and others only decimal digits, and all are read as hex; -notation hex confirms it")},
	{func(r *result) bool {
		few := 20*r.hex() < r.shapes[value.Digits] || r.hex() == 1 && r.oddDigits > 1
		return r.guessed(value.Hex) && r.shapes[value.Prefixed] == 0 && r.hex() > 0 && few
	}, saying("very few values have a letter, but all are read as hex; -notation hex confirms it, and -notation decimal refuses those few")},
	{func(r *result) bool {
		const telling = 30 // hex goes so many digits without a letter once in a million
		return r.guessed(value.Decimal) && r.signs() == 0 && r.isUniform() && r.digits < telling &&
			value.TellingHexDigits < r.lengths.mode() && r.lengths.mode() < value.TellingDecimalDigits
	}, saying("the digits are read as decimal, but are too few to rule out hex; -notation says which")},
	{func(r *result) bool { return r.guessed(value.Decimal) && r.Bits == 64 && !r.Given && r.wereFloats() },
		saying("no long value has more than 53 significant bits: if the codes were once floating-point numbers, " +
			"as in a pandas column with a gap, their low bits are lost; -notation decimal confirms that they are exact")},
	{func(r *result) bool {
		return r.Notation == value.Decimal && !r.Given && r.shapes[value.Negative] > 0 &&
			r.count(func(code []uint64) bool { return r.magnitude(code) > -math.MinInt32 }) == 0 &&
			r.count(func(code []uint64) bool { return r.magnitude(code) > 1<<24 }) > 0
	}, saying("the signed values all fit in 32 bits but are read as 64; if they are 32-bit codes, pass -bits 32")},
	{func(r *result) bool {
		return r.Form == AsDigits && !r.isNamed && !r.Given && r.len() >= fewestBits && (r.Bits == 1 || r.guessed(value.Decimal) && r.lengths.mode() <= 3)
	}, saying("each value is read as a code, though they are small enough to be the bits or bytes of one; -bits confirms it")},

	{func(r *result) bool { return r.isUnpadded() && !r.Given && r.lengths.at(r.Longest) == r.numbers()-1 },
		func(r *result) string {
			return fmt.Sprintf("one code is shorter than the others, and is taken to have lost leading zeros; if so, -bits %d confirms it", r.Bits)
		}},
	{func(r *result) bool { return r.isUnpadded() && r.lostInnerZeros() },
		saying("far more codes are short than lost leading zeros explain, which is 1 in 16. If each byte or word was printed " +
			"without its zeros, the short codes are wrong; export them again with %02x for each byte")},
	{func(r *result) bool {
		if !r.isUnpadded() || r.Given {
			return false
		}
		far := r.count(func(code []uint64) bool { return 0 < codeconv.Len(code) && codeconv.Len(code) < r.Bits-2*droppedBits })
		return far >= 3 && 4*far > r.len()
	}, saying("many values are far shorter than the others, and are read as codes that have lost their leading zeros; they may be other numbers")},

	{func(r *result) bool {
		return r.flags.Bits == 0 && (r.Element.Bits == 16 || r.Element.Bits == 32 || r.Element.Bits == 64 && r.Count >= manyWords)
	}, (*result).mayBeCounts},
	{func(r *result) bool { return r.matrix && r.Element.Bits > 1 && r.flags.Bits == 0 },
		func(r *result) string {
			return fmt.Sprintf("the lists in each row are joined into one code; if that is right, -bits %d confirms it", r.Bits)
		}},

	{func(r *result) bool { return r.mixedLine != 0 },
		func(r *result) string {
			return fmt.Sprintf("the code on line %d is of another kind than the %q codes before it, and distances between kinds mean nothing", r.mixedLine, string(r.kind)+":")
		}},
	{func(r *result) bool { return r.labelLine != 0 },
		func(r *result) string {
			return fmt.Sprintf("the id on line %d ends in what may be a second code; to choose that one, part all fields by the same separator", r.labelLine)
		}},
	{func(r *result) bool { return r.endsTotal }, saying("the last row may be a spreadsheet's total, but is read as a code")},
}

// Doubt warns of signs that a text holds something other than it was taken for.
func (j *Judge) Doubt(p *Plan, r *Reading, c *Tally, codes []uint64) {
	p.table.warn(j)
	names, before := p.table.names(), len(j.Warnings)
	for _, late := range p.late {
		if late.plan, late.flags = p, j.Flags; late.first < len(names) {
			late.name, late.meaning = names[late.first], meaningOf(names[late.first])
		}
		if len(j.Warnings) == before && (late.first < p.First || late.first > p.Last) { // one is enough
			raise(j, lateDoubts, late)
		}
	}
	raise(j, resultDoubts, &result{p, r, c, j.Flags, codes})
	j.DoubtBytes(r, codes)
}

// Empty returns an error if a text that has no rows was not meant to be empty.
func (j *Judge) Empty(p *Plan) error {
	var left Judge
	if p.table.warn(&left); len(left.Warnings) > 0 {
		return fmt.Errorf("there are %w: %s", errNoCodes, left.Warnings[0])
	}
	return nil
}
