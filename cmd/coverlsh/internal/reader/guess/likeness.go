package guess

import "github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"

// A likeness is how much a value or a column is like a code.
type likeness uint8

// The likenesses, from the least. Those that are marked apply only to columns.
const (
	unlike       likeness = iota
	likeSerials           // column: long numbers from a clock or a counter
	likeShort             // too short to tell
	likeRandomID          // base64 without padding
	likeSome              // column: some codes among other things
	likeBytes
	byName         // column
	byNameAndBytes // column
	likeCode
)

// A Form is how each row spells its code.
type Form uint8

// The forms.
const (
	AsDigits  Form = iota // one number, in some notation
	AsBase64              // one field of bytes
	AsList                // one field of several numbers
	AsColumns             // a number in each of several fields
)

const (
	fewestBits = 8    // numbers side by side that may be the bits or bytes of a code
	longWord   = 1e14 // the least number of value.TellingDecimalDigits digits
)

// A cell is one value, parsed in whichever form fits it.
type cell struct {
	value.Token
	form     Form
	list     value.List // unless the form is AsDigits
	likeness likeness
}

// set parses a field, and reuses the cell's memory.
func (c *cell) set(f value.Field) *cell {
	switch c.Token, c.form = f.Token(), AsDigits; {
	case c.Shape != value.Other:
	case c.list.Parse(f.Text):
		c.form = AsList
	case c.list.ParseBase64(f.Text):
		c.form = AsBase64
	}
	c.likeness = decide(valueRules, c)
	return c
}

func likenessOf(f value.Field) likeness { return new(cell).set(f).likeness }

var valueRules = []rule[*cell, likeness]{
	{"a long number", (*cell).LooksLikeCode, likeCode},
	{"short hex", func(c *cell) bool { return c.Shape == value.Lettered }, likeShort},
	{"any other number or text", func(c *cell) bool { return c.form == AsDigits }, unlike},
	{"a list of bits", func(c *cell) bool { return c.isListOf(2*fewestBits, value.Bit, value.Sign) }, likeBytes},
	{"a list of bytes that use their top bits", func(c *cell) bool {
		return c.isListOf(fewestBits, value.Byte, value.SignedByte) && (c.list.Most >= 128 || c.list.Least <= -32)
	}, likeBytes},
	{"a list of long words", func(c *cell) bool { return len(c.list.Elements) > 1 && largest(&c.list) >= longWord }, likeBytes},
	{"any other list", func(c *cell) bool { return c.form == AsList }, unlike},
	{"padded base64", func(c *cell) bool { return c.isPadded() && len(c.list.Elements) > 3 }, likeBytes},
	{"64 bits of base64", func(c *cell) bool { return c.isMixed() && len(c.list.Elements) >= 8 }, likeRandomID},
	{"shorter base64", (*cell).isMixed, likeShort},
}

func (c *cell) isListOf(fewest int, unsigned, signed value.Element) bool {
	return c.form == AsList && len(c.list.Elements) >= fewest && (unsigned.Holds(&c.list) || signed.Holds(&c.list))
}

func (c *cell) isPadded() bool {
	_, padded := value.CutBase64(c.Digits)
	return padded
}

// isMixed tells base64 from the words and paths that are well-formed too. In random
// bytes two digits in five are capitals, and in sparse ones most are "A".
func (c *cell) isMixed() bool {
	digits, _ := value.CutBase64(c.Digits)
	n := len(digits)
	return 5*countIn(digits, 'A', 'Z') >= n-1 && (10*countIn(digits, 'a', 'z') >= n || 3*countIn(digits, 'A', 'A') >= n)
}

func countIn(s []byte, first, last byte) (n int) {
	for _, c := range s {
		if first <= c && c <= last {
			n++
		}
	}
	return n
}

// formRules say how a column would spell its codes.
var formRules = []rule[*column, Form]{
	{"lists", func(c *column) bool { return !c.isNumeric() && c.mostly(c.lists.count) }, AsList},
	{"-notation base64", func(c *column) bool { return c.sample.Notation == value.Base64 }, AsBase64},
	{"another -notation", func(c *column) bool { return c.sample.Notation != value.Detect }, AsDigits},
	{"not base64 of one length", func(c *column) bool {
		return c.isNumeric() || !c.mostly(c.base64.count) || !c.base64.isUniform()
	}, AsDigits},
	{"padded or long base64", func(c *column) bool { return c.mostly(c.padded) || c.isMostly(likeRandomID) }, AsBase64},
	{"base64 under a code's name", func(c *column) bool {
		return c.meaning == aCode && c.base64.lengths.mode() > 3 && c.values[likeShort]+c.values[likeRandomID] > 0
	}, AsBase64},
	{"short base64, whose spare bits are always zero", func(c *column) bool {
		size := c.base64.lengths.mode()
		return c.isMostly(likeShort) && size > 3 && size%3 != 0 && c.base64.count >= 4
	}, AsBase64},
}

// columnRules rank a column by its values and its name. The highest holds the codes.
var columnRules = []rule[*column, likeness]{
	{"a run of columns", func(c *column) bool { return c.form == AsColumns }, likeBytes},
	{"a code's name over numbers", func(c *column) bool { return c.meaning == aCode && (c.isNumeric() || c.isMostly(likeCode)) }, likeCode},
	{"a code's name over lists or base64", func(c *column) bool { return c.meaning == aCode && c.form != AsDigits }, byNameAndBytes},
	{"a code's name over anything else", func(c *column) bool { return c.meaning == aCode }, byName},
	{"base64 beside 16-bit codes", func(c *column) bool { return c.form == AsBase64 && c.sample.hasShortHex }, likeSerials},
	{"keys like codes", func(c *column) bool { return c.areKeys && c.isMostly(likeCode) && !c.isSerial() }, likeSome},
	{"keys in base64", func(c *column) bool { return c.areKeys && c.form == AsBase64 }, likeRandomID},
	{"the name of an id or a time", func(c *column) bool { return c.meaning.namesRows() || c.meaning == aTime }, unlike},
	// A few near-duplicate codes are all of one size too.
	{"four serial numbers", func(c *column) bool { return c.values[likeCode] >= 4 && c.isSerial() }, likeSerials},
	{"large measures", func(c *column) bool { return c.values[likeCode] > 0 && c.meaning == aMeasure && c.hex() == 0 }, likeSerials},
	{"long numbers", func(c *column) bool { return c.isMostly(likeCode) && c.meaning != aChecksum }, likeCode},
	{"lists of one length", func(c *column) bool { return c.form == AsList && c.lists.isUniform() && c.isMostly(likeBytes) }, likeBytes},
	{"padded base64", func(c *column) bool { return c.form == AsBase64 && c.mostly(c.padded) && c.meaning != aChecksum }, likeBytes},
	{"other base64", func(c *column) bool { return c.form == AsBase64 && c.mostly(c.base64.count) }, likeRandomID},
	{"checksums, or a few long numbers", func(c *column) bool { return c.values[likeCode] > 0 }, likeSome},
	{"short hex", func(c *column) bool { return c.shapes[value.Lettered] > 0 && c.isNumeric() }, likeShort},
}
