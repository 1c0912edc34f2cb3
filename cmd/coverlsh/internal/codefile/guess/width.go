package guess

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A Width is the width of a file's codes, and how firmly the file fixes it.
type Width struct {
	// Bits is the width of the codes, or 0 if an empty file does not say.
	Bits int
	// Declared is the width that an FPS header or the user gives to codes whose
	// padding lies in their last byte, else 0. Bits is this in whole bytes.
	Declared int

	// Codes may be taken for narrower ones by up to spare bits, if those are
	// zero, and for wider ones by up to room bits: zeros may have been dropped.
	spare, room int
	// Digits that are all 0 or 1 are read as bits, but each may as well stand
	// for stride bits, as a hex digit or an element of a packed array, if there
	// are too few ones to tell.
	stride  int
	packing packing
}

// A packing is how a file lays out the bits of a code.
type packing uint8

const (
	untold    packing = iota // as in a saved index
	asNumber                 // so any padding is in front
	onePerBit                // so there is none
	inBytes                  // with any padding at either end
	inFPS                    // in bytes, each from its lowest bit
)

// Nominal returns the width as the user knows it.
func (w Width) Nominal() int {
	if w.Declared != 0 {
		return w.Declared
	}
	return w.Bits
}

// A Reading says how to convert the values of a column or an array.
type Reading struct {
	Width
	Spelling string // such as "hex without leading zeros"

	// For digits:
	Notation          value.Notation
	Shortest, Longest int    // the lengths allowed to hex values and bit strings
	Given             bool   // the width is the user's, not judged from the column
	ShortAdvice       string // to follow the error for a short value
	WideAdvice        string // and for one that does not fit

	// For lists:
	Element value.Element
	Count   int // of elements in a code
}

// Read judges how the codes that p finds are spelled. It may walk the values.
func (j *Judge) Read(p *Plan, c *Tally, values iter.Seq[value.Token]) (r *Reading, err error) {
	switch {
	case p.fps != nil:
		r = readFPS(p.fps.Bits, c)
	case p.Form == AsDigits:
		r, err = j.readDigits(c, values)
	default:
		r, err = j.readLists(p, &c.lists)
	}
	if err != nil {
		return nil, err
	}
	return r, value.CheckWidth(int64(r.Bits))
}

func readFPS(declared int, c *Tally) *Reading {
	digits := 2 * codeconv.Bytes(declared)
	if digits == 0 {
		digits = max(c.lengths.mode(), 1)
	}
	return &Reading{
		Width:    Width{Bits: 4 * digits, Declared: declared, packing: inFPS},
		Spelling: "hex", Notation: value.Hex, Shortest: digits, Longest: digits,
	}
}

// FPSWidth returns the width that the header of an FPS file declares, if any.
func (p *Plan) FPSWidth() Width {
	if p.fps == nil || p.fps.Bits == 0 {
		return Width{}
	}
	return readFPS(p.fps.Bits, nil).Width
}

// HexLines returns the reading of lines of hex that are all so long.
func HexLines(digits int, anyLeadingZero bool) *Reading {
	var c Tally
	if c.lengths.add(digits); anyLeadingZero {
		c.zeroLed.add(digits)
	}
	r := &Reading{Spelling: "hex", Notation: value.Hex}
	r.judgeHex(&c)
	return r
}

func (j *Judge) readDigits(c *Tally, values iter.Seq[value.Token]) (*Reading, error) {
	notation, err := j.notationOf(c)
	if err != nil {
		return nil, err
	}
	r := &Reading{Width: Width{packing: asNumber}, Notation: notation, Spelling: notation.String()}
	switch {
	case j.Bits != 0:
		r.takeGiven(j.Bits, c, values)
	case c.numbers() == 0:
		r.Bits = 64
	case notation == value.Hex:
		r.judgeHex(c)
		r.advise(&c.lengths, c, 4)
	case notation == value.BitString:
		r.judgeBits(c)
		r.advise(&c.bitLength, c, 1)
	default:
		r.judgeDecimal(c, values)
	}
	if notation == value.BitString {
		r.Spelling = "bit strings"
	} else if notation == value.Hex && r.Shortest < r.Longest && !r.Given {
		r.Spelling += " without leading zeros"
	}
	return r, nil
}

// takeGiven accepts every value that fits the user's width. Hex that fills whole
// bytes may have its padding at the end, and then keeps them all.
func (r *Reading) takeGiven(bits int, c *Tally, values iter.Seq[value.Token]) {
	r.Bits, r.Given, r.Shortest, r.Longest = bits, true, 1, math.MaxInt
	if r.Notation == value.BitString && c.prefixedBits == 0 && c.bitLength.mode() == bits {
		r.packing = onePerBit
	}
	if digits := 2 * codeconv.Bytes(bits); r.Notation == value.Hex && c.lengths.at(digits) > 0 {
		var last, all [1]uint64
		for t := range values {
			if bits%8 == 0 {
				break
			}
			if t.IsNumber() && codeconv.SetHex(last[:], t.Digits[max(len(t.Digits)-2, 0):]) {
				all[0] |= last[0]
			}
		}
		if r.packing = inBytes; bits%8 != 0 && mayEndInPadding(all[0], bits) {
			r.Bits = 4 * digits
		}
	}
}

// droppedBits is how many more leading zeros a code may have lost than the next
// longer one, before it is taken for a mistake. A random code loses that many
// once in 65,536.
const droppedBits = 16

func (r *Reading) judgeHex(c *Tally) {
	mode := c.lengths.mode()
	r.Shortest, r.Longest = mode, mode
	padded := c.zeroLed.at(mode) > 0
	if !padded {
		r.allowDroppedZeros(&c.lengths, 4)
	}
	r.Bits, r.spare, r.packing = 4*r.Longest, 7, asNumber
	if r.Shortest == r.Longest && r.Longest%2 == 0 {
		r.packing = inBytes
	}
	if !padded {
		r.leaveRoom()
	} else if r.Longest%2 == 1 {
		r.room = 4
	}
}

func (r *Reading) judgeBits(c *Tally) {
	mode := max(c.bitLength.mode(), 1)
	r.Shortest, r.Longest = mode, mode
	// Bit strings are nearly always padded. Without padding many of them are a
	// digit apart, and none begins with a zero.
	neighbours := c.bitLength.at(mode-1) + c.bitLength.at(mode+1)
	if c.prefixedBits > 0 || 8*neighbours > c.numbers() && !c.isPadded() {
		r.allowDroppedZeros(&c.bitLength, 1)
		r.Bits = r.Longest
		r.leaveRoom()
		return
	}
	r.Bits, r.stride, r.packing = mode, 4, onePerBit
}

// allowDroppedZeros widens the allowed lengths from the commonest to those that
// dropped zeros explain: up to the end of its word, or further where such
// values are common, and down by small steps.
func (r *Reading) allowDroppedZeros(h *histogram, digitBits int) {
	lengths, mode := h.lengths(), r.Longest
	wordEnd := 64 * codeconv.Words(r.Longest*digitBits) / digitBits
	for _, n := range lengths {
		if n <= wordEnd || n == r.Longest+1 && h.at(n) > 1+h.at(mode)/4 {
			r.Longest = max(r.Longest, n)
		}
	}
	r.Shortest = r.Longest
	for _, n := range slices.Backward(lengths) {
		if n < r.Shortest && (r.Shortest-n)*digitBits <= droppedBits {
			r.Shortest = n
		}
	}
	// The short hashes of plain images have long runs of zeros.
	if r.Shortest < r.Longest && r.Longest*digitBits <= 64 {
		r.Shortest = 1
	}
}

// leaveRoom allows for zeros that even the longest value has dropped.
func (r *Reading) leaveRoom() {
	r.room = min(droppedBits, 64*codeconv.Words(r.Bits)-r.Bits)
	if r.Shortest < r.Longest && (r.Bits+r.room)%64 == 0 {
		r.Bits, r.spare, r.room = r.Bits+r.room, r.spare+r.room, 0
	}
	if r.Bits%64 == 0 {
		r.room = droppedBits / 2
	}
}

// advise suggests -bits for the short values only if dropped zeros explain them
// all: they are few, none is much shorter, and none starts with a zero. One alone
// is more likely a line that was cut.
func (r *Reading) advise(h *histogram, c *Tally, digitBits int) {
	short := 0
	for _, n := range h.lengths() {
		if n < r.Longest {
			if short += h.at(n); c.zeroLed.at(n) > 0 || (r.Longest-n)*digitBits > droppedBits {
				return
			}
		}
	}
	if short > 1 && 4*short <= c.numbers() {
		r.ShortAdvice = fmt.Sprintf("; if it has only lost its leading zeros, pass -bits %d", r.Bits)
	}
}

// judgeDecimal sets the width to the fewest words that hold all but a tenth of
// the values.
func (r *Reading) judgeDecimal(c *Tally, values iter.Seq[value.Token]) {
	const maxWords = codeconv.MaxBits / 64
	if r.Bits = 64; c.shapes[value.Negative] > 0 {
		return
	}
	if r.spare, r.room = 63, droppedBits; c.overWord == 0 {
		return
	}
	var sizes histogram // in words
	count, scratch := 0, make([]uint64, maxWords)
	for t := range values {
		if t.IsDecimal() {
			code, words := scratch[:min(len(t.Digits)/hugeDigits+1, maxWords)], maxWords+1
			if value.ParseDecimal(code, t.Digits) {
				words = max(codeconv.Words(codeconv.Len(code)), 1)
			}
			sizes.add(words)
			count++
		}
	}
	held, lengths := 0, sizes.lengths()
	for _, words := range lengths {
		if r.Bits, held = 64*words, held+sizes.at(words); held >= count-count/10 {
			break
		}
	}
	if widest := lengths[len(lengths)-1]; count-held > 1 && widest <= maxWords {
		r.WideAdvice = fmt.Sprintf("; if all are wider, pass -bits %d", 64*widest)
	}
}
