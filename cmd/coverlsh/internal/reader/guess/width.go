package guess

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A Width is the width of a file's codes, and how firmly the file fixes it.
type Width struct {
	// Bits is the width of the codes, or 0 if an empty file does not say.
	Bits int
	// Declared is the width that an FPS header or the user gives to codes whose
	// padding lies in their last byte, else 0. Bits is this in whole bytes.
	Declared int
	// LostLength says that the codes are PubChem's keys, from which their length has been cut.
	LostLength bool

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

	// Spare, if not nil, has the bits that no code may have, as the codes that it meets lack them.
	Spare []uint64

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
		given := j.Bits
		if pubChemKeys <= given && given <= PubChemBits && c.lengths.mode() == pubChemFramed/4 {
			given = 0 // it is the width without PubChem's length
		}
		var notation value.Notation
		if notation, err = j.notationOf(c); err == nil {
			r = readNumbers(&numbers{Tally: c, given: given, values: values}, notation)
		}
	default:
		r, err = j.readLists(p.code, &c.lists)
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
	c := &Tally{lengths: histogram{{digits, 1}}}
	if c.shapes[value.Lettered] = 1; anyLeadingZero {
		c.zeroLed = c.lengths
	}
	return readNumbers(&numbers{Tally: c}, value.Hex)
}

// numbers are the values of a column of digits, and how they are read.
type numbers struct {
	*Reading
	*Tally
	given     int // by -bits
	values    iter.Seq[value.Token]
	sizes     histogram // the lengths of the hex values or bit strings
	digitBits int
}

var widthRules = []rule[*numbers, func(*numbers)]{
	{"-bits", func(n *numbers) bool { return n.given != 0 }, (*numbers).takeGiven},
	{"signed, or no number at all", func(n *numbers) bool {
		return n.numbers() == 0 || n.Notation == value.Decimal && n.shapes[value.Negative] > 0
	}, func(n *numbers) { n.Bits = 64 }},
	{"decimal", func(n *numbers) bool { return n.Notation == value.Decimal }, (*numbers).takeFewestWords},
	{"hex with no leading zero", func(n *numbers) bool {
		return n.Notation == value.Hex && n.zeroLed.at(n.sizes.mode()) == 0
	}, (*numbers).allowDroppedZeros},
	{"bits after 0b, or with no leading zero and often a digit apart", func(n *numbers) bool {
		neighbours := n.sizes.at(n.sizes.mode()-1) + n.sizes.at(n.sizes.mode()+1)
		return n.Notation == value.BitString && (n.prefixedBits > 0 || 8*neighbours > n.numbers() && !n.isPadded())
	}, (*numbers).allowDroppedZeros},
	{"padded", nil, (*numbers).takeCommonest},
}

func readNumbers(n *numbers, notation value.Notation) *Reading {
	n.Reading = &Reading{Width: Width{packing: asNumber}, Notation: notation, Spelling: notation.String()}
	if n.sizes, n.digitBits = n.lengths, 4; notation == value.BitString {
		n.sizes, n.digitBits, n.Spelling = n.bitLength, 1, "bit strings"
	}
	decide(widthRules, n)(n)
	// Dropped zeros explain short values if they are few, none is much shorter, and
	// none starts with a zero. One alone is more likely a line that was cut.
	short := n.sizes.between(0, n.Longest-1)
	if !n.Given && short > 1 && 4*short <= n.numbers() && n.zeroLed.between(0, n.Longest-1) == 0 &&
		(n.Longest-n.sizes[0].length)*n.digitBits <= droppedBits {
		n.ShortAdvice = fmt.Sprintf("; if it has only lost its leading zeros, pass -bits %d", n.Bits)
	}
	return n.Reading
}

// takeGiven accepts every value that fits the user's width. Hex that fills whole
// bytes may have its padding at the end, and then keeps them all.
func (n *numbers) takeGiven() {
	n.Bits, n.Given, n.Shortest, n.Longest = n.given, true, 1, math.MaxInt
	switch digits := 2 * codeconv.Bytes(n.Bits); {
	case n.Notation == value.BitString && n.prefixedBits == 0 && n.sizes.mode() == n.Bits:
		n.packing = onePerBit
	case n.Notation == value.Hex && n.sizes.at(digits) > 0:
		if n.packing = inBytes; n.Bits%8 != 0 && mayEndInPadding(n.lastBytes(), n.Bits) {
			n.Bits = 4 * digits
		}
	}
}

// lastBytes returns the bits that are set in the last byte of any hex value.
func (n *numbers) lastBytes() (all uint64) {
	var last [1]uint64
	for t := range n.values {
		if t.IsNumber() && codeconv.SetHex(last[:], t.Digits[max(len(t.Digits)-2, 0):]) {
			all |= last[0]
		}
	}
	return all
}

func (n *numbers) takeCommonest() {
	digits := max(n.sizes.mode(), 1)
	switch n.Shortest, n.Longest, n.Bits = digits, digits, digits*n.digitBits; {
	case n.Notation == value.BitString:
		n.stride, n.packing = 4, onePerBit
	case digits%2 == 0:
		n.spare, n.packing = 7, inBytes
	default:
		n.spare, n.room = 7, 4
	}
}

// droppedBits is how many more leading zeros a code may have lost than the next
// longer one, before it is taken for a mistake. A random code loses that many
// once in 65,536.
const droppedBits = 16

// allowDroppedZeros allows the lengths that dropped zeros explain: from the commonest
// up to the end of its word, or further where such values are common, and down by
// small steps. It leaves room for zeros that even the longest value has dropped.
func (n *numbers) allowDroppedZeros() {
	mode := max(n.sizes.mode(), 1)
	n.Longest = mode
	for _, b := range n.sizes {
		if b.length*n.digitBits <= 64*codeconv.Words(mode*n.digitBits) || b.length == n.Longest+1 && b.count > 1+n.sizes.at(mode)/4 {
			n.Longest = max(n.Longest, b.length)
		}
	}
	n.Shortest, n.Bits = n.Longest, n.Longest*n.digitBits
	for _, b := range slices.Backward(n.sizes) {
		if b.length < n.Shortest && (n.Shortest-b.length)*n.digitBits <= droppedBits {
			n.Shortest = b.length
		}
	}
	varies := n.Shortest < n.Longest
	if varies && n.Bits <= 64 {
		n.Shortest = 1 // the short hashes of plain images have long runs of zeros
	}
	if n.Notation == value.Hex {
		if n.spare = 7; varies {
			n.Spelling += " without leading zeros"
		} else if n.Longest%2 == 0 {
			n.packing = inBytes
		}
	}
	if n.room = min(droppedBits, -n.Bits&63); varies && (n.Bits+n.room)%64 == 0 {
		n.Bits, n.spare = n.Bits+n.room, n.spare+n.room
	}
	if n.Bits%64 == 0 {
		n.room = droppedBits / 2
	}
}

// Extend readies a reading of a text's first few codes for the rest, which is to meet codes of the
// given width. Unless those few show padding, they and later ones may have dropped their zeros.
func (r *Reading) Extend(c *Tally, bits int) {
	digitBits := 4
	if r.Notation == value.BitString && c.prefixedBits > 0 {
		digitBits = 1
	} else if r.Notation != value.Hex || r.packing == inFPS {
		return
	}
	if r.Given || r.Shortest == r.Longest && c.zeroLed.at(r.Longest) > 0 {
		return
	}
	if r.Bits < bits && bits <= r.Bits+r.room {
		r.Longest = (bits + digitBits - 1) / digitBits
		r.Bits, r.spare, r.room, r.packing = r.Longest*digitBits, digitBits-1, 0, asNumber
	}
	r.Shortest = max(min(r.Shortest, r.Longest-droppedBits/digitBits), 1)
}

// takeFewestWords takes as many words as hold all but a tenth of the values.
func (n *numbers) takeFewestWords() {
	const maxWords = codeconv.MaxBits / 64
	if n.Bits, n.spare, n.room = 64, 63, droppedBits; n.overWord == 0 {
		return
	}
	var sizes histogram // in words
	scratch := make([]uint64, maxWords)
	for t := range n.values {
		if code := scratch[:min(len(t.Digits)/hugeDigits+1, maxWords)]; t.IsDecimal() && value.ParseDecimal(code, t.Digits) {
			sizes.add(max(codeconv.Words(codeconv.Len(code)), 1))
		} else if t.IsDecimal() {
			sizes.add(maxWords + 1)
		}
	}
	wider := func() int { return sizes.between(n.Bits/64+1, math.MaxInt) }
	for wider() > sizes.between(0, math.MaxInt)/10 {
		n.Bits += 64
	}
	if widest := sizes[len(sizes)-1].length; wider() > 1 && widest <= maxWords {
		n.WideAdvice = fmt.Sprintf("; if all are wider, pass -bits %d", 64*widest)
	}
}
