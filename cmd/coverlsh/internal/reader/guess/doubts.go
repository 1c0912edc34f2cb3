package guess

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A result is a file that has been read, with all the evidence on it. An array
// has no Plan or Tally.
type result struct {
	*Plan
	*Reading
	*Tally
	flags Flags
	codes []uint64
	other *column // one of late
}

// Doubt warns of signs that a text holds something other than it was taken for.
func (j *Judge) Doubt(p *Plan, r *Reading, c *Tally, codes []uint64) {
	if p.table.warn(j); p.late != nil {
		p.sample.name()
	}
	e := &result{Plan: p, Reading: r, Tally: c, flags: j.Flags, codes: codes}
	for _, e.other = range p.late {
		if doubt := decide(lateDoubts, e); doubt != "" {
			j.Warn("%s", facts{"column": e.other.String(), "line": fmt.Sprint(e.other.line)}.fill(doubt))
			break
		}
	}
	raise(j, resultDoubts, e, facts{"bits": fmt.Sprint(r.Bits), "count": fmt.Sprint(r.Count), "elements": r.Element.Name,
		"kind": strconv.Quote(string(p.kind) + ":"), "mixedLine": fmt.Sprint(p.mixedLine), "labelLine": fmt.Sprint(p.labelLine)})
	j.doubtBytes(e)
	j.DoubtsColumn = j.DoubtsColumn || e.areSmallNumbers()
}

// DoubtLayout warns of lines among texts or vectors that may not have been meant as they are read.
func (j *Judge) DoubtLayout(p *Plan) { p.table.warn(j) }

// Empty returns an error if a text that has no rows was not meant to be empty.
func (j *Judge) Empty(p *Plan) error {
	var left Judge
	if p.table.warn(&left); len(left.Warnings) > 0 {
		return fmt.Errorf("there are %w: %s", ErrNoCodes, left.Warnings[0])
	}
	return nil
}

var lateDoubts = []rule[*result, string]{
	{"late codes", func(r *result) bool {
		isLike := r.other.isMostly(likeCode) || r.other.isMostly(likeBytes) || r.code.areBits && r.other.bits > 0
		return r.flags.Column == "" && (r.other.meaning == aCode || r.other.meaning == unknown && !r.isNamed() && isLike)
	}, "$column is empty until line $line and is not read, but could hold codes; -column says where they are"},
	{"late ids", func(r *result) bool { return r.flags.ID == "" && r.ID == NoColumn && r.other.meaning.namesRows() },
		"$column is empty until line $line, so the rows are numbered; -id 0 confirms it"},
}

// manyWords is as many as a MinHash signature has, and more than most codes.
const manyWords = 64

const mayBeCounts = "each code is read as $count $elements, which is wrong if they are counts or a MinHash signature; " +
	"if it is right, -bits $bits confirms it"

var resultDoubts = []rule[*result, string]{
	{"some prefixes", func(r *result) bool {
		return r.guessed(value.Hex) && r.shapes[value.Prefixed] > 0 && r.shapes[value.Lettered] == 0 && r.shapes[value.Digits] > 0
	}, "some values have a hex prefix and others only decimal digits, and all are read as hex; -notation hex confirms it"},
	{"few letters", func(r *result) bool {
		few := 20*r.hex() < r.shapes[value.Digits] || r.hex() == 1 && r.oddDigits > 1
		return r.guessed(value.Hex) && r.shapes[value.Prefixed] == 0 && r.hex() > 0 && few
	}, "very few values have a letter, but all are read as hex; -notation hex confirms it, and -notation decimal refuses those few"},
	{"few digits", func(r *result) bool {
		const telling = 30 // hex goes so many digits without a letter once in a million
		return r.guessed(value.Decimal) && r.signs() == 0 && r.isUniform() && r.digits < telling &&
			value.TellingHexDigits < r.lengths.mode() && r.lengths.mode() < value.TellingDecimalDigits
	}, "the digits are read as decimal, but are too few to rule out hex; -notation says which"},
	{"once floats", func(r *result) bool { return r.guessed(value.Decimal) && r.Bits == 64 && !r.Given && r.wereFloats() },
		"no long value has more than 53 significant bits: if the codes were once floating-point numbers, " +
			"as in a pandas column with a gap, their low bits are lost; -notation decimal confirms that they are exact"},
	{"signed 32 bits", func(r *result) bool {
		return r.Notation == value.Decimal && !r.Given && r.shapes[value.Negative] > 0 && !r.hasLong(1, 1<<31+1, 0) && r.hasLong(1, 1<<24, 0)
	}, "the signed values all fit in 32 bits but are read as 64; if they are 32-bit codes, pass -bits 32"},
	{"one code or many", (*result).areSmallNumbers,
		"each value is read as a code, though they are small enough to be the bits or bytes of one; -bits confirms it"},

	{"one short code", func(r *result) bool { return r.isUnpadded() && !r.Given && r.lengths.at(r.Longest) == r.numbers()-1 },
		"one code is shorter than the others, and is taken to have lost leading zeros; if so, -bits $bits confirms it"},
	{"zeros lost within", func(r *result) bool { return r.isUnpadded() && r.lostInnerZeros() },
		"far more codes are short than lost leading zeros explain, which is 1 in 16. If each byte or word was printed " +
			"without its zeros, the short codes are wrong; export them again with %02x for each byte"},
	{"counts among codes", func(r *result) bool {
		isFar := func(code []uint64) bool { return 0 < codeconv.Len(code) && codeconv.Len(code) < r.Bits-2*droppedBits }
		return r.isUnpadded() && !r.Given && r.has(max(3, r.len()/4+1), isFar)
	}, "many values are far shorter than the others, and are read as codes that have lost their leading zeros; they may be other numbers"},

	{"counts", func(r *result) bool {
		return r.flags.Bits == 0 && (r.Element.Bits == 16 || r.Element.Bits == 32 || r.Element.Bits == 64 && r.Count >= manyWords)
	}, mayBeCounts},
	{"lists in a list", func(r *result) bool { return r.matrix && r.Element.Bits > 1 && r.flags.Bits == 0 },
		"the lists in each row are joined into one code; if that is right, -bits $bits confirms it"},
	{"mixed kinds", func(r *result) bool { return r.mixedLine != 0 },
		"the code on line $mixedLine is of another kind than the $kind codes before it, and distances between kinds mean nothing"},
	{"a code in a label", func(r *result) bool { return r.labelLine != 0 },
		"the id on line $labelLine ends in what may be a second code; to choose that one, part all fields by the same separator"},
	{"a total", func(r *result) bool { return r.endsTotal }, "the last row may be a spreadsheet's total, but is read as a code"},
}

func (r *result) len() int      { return len(r.codes) / codeconv.Words(r.Bits) }
func (r *result) isNamed() bool { return r.flags.Column != "" || r.code.meaning == aCode }

// areSmallNumbers reports whether the values are too small for codes that nobody has called so.
func (r *result) areSmallNumbers() bool {
	areSmall := r.Bits == 1 || r.guessed(value.Decimal) && r.lengths.mode() <= 3
	return r.Form == AsDigits && !r.isNamed() && !r.Given && r.len() >= fewestBits && areSmall
}

// guessed reports whether the codes are in a notation that the user did not name.
func (r *result) guessed(n value.Notation) bool {
	return r.Notation == n && r.flags.Notation == value.Detect && r.fps == nil
}

// has reports whether at least n codes pass a test.
func (r *result) has(n int, ok func(code []uint64) bool) bool {
	for code := range slices.Chunk(r.codes, codeconv.Words(r.Bits)) {
		if n -= one(ok(code)); n == 0 {
			break
		}
	}
	return n == 0
}

// hasLong reports whether at least n decimals, without any sign, are as large as
// least and span so many bits from their first 1 to their last.
func (r *result) hasLong(n int, least uint64, span int) bool {
	return r.has(n, func(code []uint64) bool {
		word := code[0]
		if r.shapes[value.Negative] > 0 && int64(word) < 0 {
			word = -word
		}
		return word >= least && bits.Len64(word)-bits.TrailingZeros64(word) >= span
	})
}

// wereFloats reports whether the decimals that a float would cut by 7 bits or more have just its precision.
func (r *result) wereFloats() bool {
	const precision, long = 53, 1 << 59
	return !r.hasLong(1, long, precision+1) && r.hasLong(1, long, precision) && r.hasLong(4, long, 0)
}

// isUnpadded reports whether the codes are hex of several lengths.
func (r *result) isUnpadded() bool {
	return r.Notation == value.Hex && len(r.lengths) > 1 && r.Shortest < r.Longest
}

// lostInnerZeros reports whether each byte or word seems to have been printed
// without its leading zeros. Then too many codes are short, and the longest never
// have a zero where such a group begins.
func (r *result) lostInnerZeros() bool {
	const oneIn16, odds = 1.0 / 16, 200
	longest := min(r.lengths[len(r.lengths)-1].length, r.Longest, r.Bits/4)
	short := r.lengths.between(longest/2, longest-1)
	if longest < value.TellingHexDigits || short < 2 {
		return false
	}
	for group := 2; group < longest && longest%group == 0 && r.zeroLed.at(longest) == 0; group *= 2 {
		keepsZero := func(code []uint64) (found bool) {
			for i := group - 1; i < longest; i += group {
				found = found || code[i/16]>>(i%16*4)&15 == 0
			}
			return found && codeconv.Len(code) > 4*(longest-1)
		}
		// Each short code is this much likelier if any group may lose a zero.
		ratio := (1 - math.Pow(1-oneIn16, float64(longest/group))) / oneIn16
		if math.Pow(ratio, float64(short)) > odds && !r.has(1, keepsZero) {
			return true
		}
	}
	return !r.Given && short >= 4 && short > 3*r.lengths.at(longest) // as in wide codes, of which none may be whole
}
