package guess

import (
	"errors"
	"fmt"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/arrays"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// lists is the evidence on one element that the numbers of a column's lists may be.
type lists struct {
	*listTally
	code    *column
	element value.Element
	held    int // the lists that it holds
	given   int // by -bits
}

// An elementRank is how good the case for an element is. Among equals the narrowest wins.
type elementRank uint8

const (
	unfit elementRank = iota
	fitting
	asColumns
	asGiven
	asBase64
)

var listRules = []rule[lists, elementRank]{
	{"the bytes of base64", func(l lists) bool { return l.code.form == AsBase64 && l.element == value.Byte }, asBase64},
	{"it makes the width of -bits", func(l lists) bool {
		count := l.lengths.mode()
		return l.fits() && (l.element.Bits*count == l.given || l.element.Bits == 8 && count == codeconv.Bytes(l.given))
	}, asGiven},
	{"the bits or signs of columns, whichever more rows have", func(l lists) bool {
		return l.code.areBits && l.element.Bits == 1 && l.held == slices.Max(l.listTally.held[:2])
	}, asColumns},
	{"small counts", func(l lists) bool { return l.element.Bits > 1 && l.largest < 16 && l.count*l.lengths.mode() >= 16 }, unfit},
	{"it holds nearly every list", lists.fits, fitting},
}

func (l lists) fits() bool { return l.held >= l.count-fewOf(l.count) }

func (j *Judge) readLists(code *column, c *listTally) (*Reading, error) {
	r, best := &Reading{Count: max(c.lengths.mode(), 1)}, unfit
	for i, e := range value.Elements {
		if rank := decide(listRules, lists{c, code, e, c.held[i], j.Bits}); rank > best {
			r.Element, best = e, rank
		}
	}
	if best == unfit {
		return nil, errors.New("the lists hold small counts or -1, 0 and 1, not bits or bytes; turn each number into a bit first")
	}
	if r.Width, r.Spelling = elementWidth(r.Count, r.Element.Bits), r.Element.Name; code.form == AsBase64 {
		r.Spelling = "base64"
	} else if r.Element == value.Bit && !code.areBits {
		r.stride = 8
	}
	return r, nil
}

func elementWidth(count, bits int) Width {
	if bits == 1 {
		return Width{Bits: count, packing: onePerBit}
	}
	return Width{Bits: count * bits, spare: 7, packing: inBytes}
}

// PackedBytes returns the width of codes of so many bytes.
func PackedBytes(size int) Width { return elementWidth(size, 8) }

// An array is the evidence on what the elements of a NumPy array are.
type array struct {
	*arrays.Array
	count, given          int  // the elements of a row, and the width of -bits
	zero, minusOne, other bool // it has such values; other than 0, 1 and -1
}

func (a array) isInteger() bool    { return a.Kind == 'u' || a.Kind == 'i' }
func (a array) isFlat() bool       { return len(a.Shape) == 1 }
func (a array) hasTwoValues() bool { return !a.other && (!a.zero || !a.minusOne) }

// An arrayKind says whether each element is a bit, or else why the array is refused.
type arrayKind struct {
	unpacked bool
	refusal  string
}

var arrayRules = []rule[array, arrayKind]{
	{"three signs", func(a array) bool { return !a.other && !a.hasTwoValues() && (a.count >= fewestBits || !a.isInteger()) },
		arrayKind{refusal: "the array holds -1, 0 and 1, as from numpy.sign, not bits; save numpy.packbits(x > 0, axis=1)"}},
	{"real numbers", func(a array) bool { return a.other && !a.isInteger() },
		arrayKind{refusal: "the array holds $type values other than 0 and 1, not binary codes; compare embeddings with -cosine, or save numpy.packbits(x > 0, axis=1)"}},
	{"one row of bits or bytes", func(a array) bool { return a.isFlat() && a.given == 0 && (!a.isInteger() || a.Size == 1) },
		arrayKind{refusal: "the array is one row of $length $type values, which could be one code or many; give their width with -bits"}},
	{"floats or booleans", func(a array) bool { return !a.isInteger() }, arrayKind{unpacked: true}},
	{"no rows, or a wide integer to each", func(a array) bool { return len(a.Data) == 0 || a.count == 1 && a.Size > 1 }, arrayKind{}},
	{"one row that -bits does not divide", func(a array) bool { return a.isFlat() && a.Shape[0]%a.given != 0 }, arrayKind{}},
	{"integers of two values", array.hasTwoValues, arrayKind{unpacked: true}},
}

// Array judges whether the elements of an array are bits or are packed.
func (j *Judge) Array(of *arrays.Array) (*Reading, error) {
	a := array{Array: of, count: 1, given: j.Bits}
	a.zero, a.minusOne, a.other = a.Units()
	if a.isFlat() && a.given == 0 && (!a.isInteger() || a.Size == 1) {
		a.given = j.BaseBits
	}
	for _, n := range a.Shape[1:] {
		a.count *= n
	}
	r := &Reading{Count: a.count, Element: value.Element{Name: "words", Bits: 8 * a.Size}, Spelling: "packed " + a.TypeName()}
	switch kind := decide(arrayRules, a); {
	case kind.refusal != "":
		return nil, errors.New(facts{"type": a.TypeName(), "length": fmt.Sprint(a.Shape[0])}.fill(kind.refusal))
	case kind.unpacked:
		r.Element, r.Spelling = value.Bit, "one element to a bit"
	case a.Size == 1 && a.Kind == 'i':
		r.Element, r.Spelling = value.SignedByte, r.Spelling+", each byte less 128"
	case a.Size == 1:
		r.Element = value.Byte
	}
	if a.isFlat() && a.given != 0 {
		if r.Count = (a.given + r.Element.Bits - 1) / r.Element.Bits; a.Shape[0]%r.Count != 0 {
			return nil, fmt.Errorf("%d %s values are not whole codes of %d bits", a.Shape[0], a.TypeName(), a.given)
		}
	}
	if r.Width = elementWidth(r.Count, r.Element.Bits); r.Element == value.Bit && a.Kind == 'u' {
		r.stride = 8 * a.Size
	}
	return r, value.CheckWidth(int64(r.Count) * int64(r.Element.Bits))
}
