package convert

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"iter"
	"math"

	"golang.org/x/sys/cpu"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A Column keeps the codes of a text as they stream by, until all of them have
// shown how they are spelled. It packs them nearly as tightly as the codes will
// be, and loses only the case of hex digits.
//
// An entry is a kind, two varints and a payload. The varints are the number of
// lines since the entry before, and the number of digits, elements or bytes.
type Column struct {
	_     cpu.CacheLinePad // each worker has one, and writes to it for each row
	Tally guess.Tally

	form     guess.Form
	blocks   []block
	lastSize int // of a block
	rows     int
	line     int // of the last entry

	list    value.List
	scratch []uint64
}

// A block is a run of whole entries.
type block struct {
	entries []byte
	row     int // of the first
	line    int // of the entry before that
}

// The kinds of entry. Below these, the kind is the shape of a token, whose digits
// are packed into words, or kept as they are if it is no number.
const (
	badRow   = byte(value.Shapes) + iota // the text of its error
	bitList                              // eight to a byte
	byteList                             // one to a byte
	wordList                             // varints
	hugeList                             // likewise, with one above math.MaxInt64
)

// NewColumn returns an empty column of codes in the given form.
func NewColumn(form guess.Form) *Column { return &Column{form: form} }

// Len returns the number of rows, good or bad.
func (c *Column) Len() int { return c.rows }

// IsEmpty reports whether the fields of a row have no code in them.
func IsEmpty(fields []value.Field) bool {
	for _, f := range fields {
		if t := f.Token(); t.Shape != value.Missing && string(t.Digits) != "[]" {
			return false
		}
	}
	return true
}

// Add adds the code in the fields of a row, and reports whether there is one.
func (c *Column) Add(line int, fields []value.Field) (present bool) {
	if c.form == guess.AsDigits {
		if fields[0].Kind == value.Plain && c.addHexWords(line, fields[0].Text) {
			return true
		}
		t := fields[0].Token()
		if present = t.Shape != value.Missing && (t.Shape != value.Other || !IsEmpty(fields)); !present {
			t.Shape = value.Missing
		}
		c.Tally.Add(t)
		c.addToken(line, t)
		return present
	}
	if IsEmpty(fields) {
		c.addToken(line, value.Token{Shape: value.Missing, Digits: fields[0].Token().Digits})
		return false
	}
	if err := c.parseList(fields); err != nil {
		c.AddBad(line, err)
	} else {
		c.Tally.AddList(&c.list)
		c.addList(line)
	}
	return true
}

// addHexWords is a short cut for the commonest code: whole words of bare hex, with a letter. It
// reports whether the digits are such.
func (c *Column) addHexWords(line int, digits []byte) bool {
	const wordDigits, letterBits = 16, 0x4040404040404040
	words := len(digits) / wordDigits
	if words == 0 || len(digits)%wordDigits != 0 || digits[0] == '0' && digits[1]|0x20 == 'b' {
		return false
	}
	hasLetter := (binary.LittleEndian.Uint64(digits)|binary.LittleEndian.Uint64(digits[8:]))&letterBits != 0
	code := c.words(words)
	if !hasLetter || !codeconv.SetHex(code, digits) {
		return false
	}
	c.Tally.AddHex(digits)
	b := c.begin(byte(value.Lettered), line, len(digits), 8*words)
	for i := words - 1; i >= 0; i-- {
		b = binary.BigEndian.AppendUint64(b, code[i])
	}
	c.end(b)
	return true
}

func (c *Column) parseList(fields []value.Field) error {
	switch first := fields[0].Text; {
	case c.form == guess.AsBase64 && !c.list.ParseBase64(first):
		return fmt.Errorf("%s is not a code in base64", text.Quote(first))
	case c.form == guess.AsList && (!c.list.Parse(first) || len(c.list.Elements) == 0):
		return fmt.Errorf("%s is not a list of whole numbers", text.Quote(first))
	case c.form == guess.AsColumns:
		c.list.Reset()
		for i, f := range fields {
			if !c.list.AppendText(f.Text) {
				return fmt.Errorf("value %d of the code is %s, not a whole number", i+1, text.Quote(f.Text))
			}
		}
	}
	return nil
}

// AddBad adds a row that is bad however the codes are spelled.
func (c *Column) AddBad(line int, err error) {
	message := err.Error()
	c.end(append(c.begin(badRow, line, len(message), len(message)), message...))
}

// begin returns the last block with the start of an entry, and room for its payload.
func (c *Column) begin(kind byte, line, count, payload int) []byte {
	b := append(c.room(headerSize+payload), kind)
	b = binary.AppendUvarint(b, uint64(line-c.line))
	c.rows++
	c.line = line
	return binary.AppendUvarint(b, uint64(count))
}

// headerSize is the most bytes that precede the payload of an entry.
const headerSize = 1 + 2*binary.MaxVarintLen64

// room returns the last block, which has room for so many more bytes.
func (c *Column) room(size int) []byte {
	const leastBlock, doublings = 4 << 10, 10
	if n := len(c.blocks); n == 0 || cap(c.blocks[n-1].entries)-len(c.blocks[n-1].entries) < size {
		c.lastSize = min(max(2*c.lastSize, leastBlock), leastBlock<<doublings)
		c.blocks = append(c.blocks, block{memory.Slab(max(c.lastSize, size)), c.rows, c.line})
	}
	return c.blocks[len(c.blocks)-1].entries
}

// Reset empties the column, and keeps its largest block.
func (c *Column) Reset() {
	if n := len(c.blocks); n > 0 {
		c.blocks = append(c.blocks[:0], block{entries: c.blocks[n-1].entries[:0]})
	}
	c.Tally = guess.Tally{}
	c.rows = 0
	c.line = 0
}

// Append adds the rows of a column that come after these.
func (c *Column) Append(later *Column) {
	size := 0
	for _, b := range later.blocks {
		size += len(b.entries)
	}
	if size == 0 {
		return
	}
	all := c.room(headerSize + size)
	for _, b := range later.blocks {
		entries := b.entries
		if b.row == 0 && len(entries) > 0 { // its first line counts from 0
			line, n := binary.Uvarint(entries[1:])
			all = binary.AppendUvarint(append(all, entries[0]), line-uint64(c.line))
			entries = entries[1+n:]
		}
		all = append(all, entries...)
	}
	c.end(all)
	c.line = later.line
	c.rows += later.rows
	c.Tally.Merge(&later.Tally)
}

func (c *Column) end(entries []byte) { c.blocks[len(c.blocks)-1].entries = entries }

// digitBits returns the bits that a digit of a token takes in an entry.
func digitBits(shape value.Shape) int {
	switch {
	case shape < value.ZerosAndOnes:
		return 8
	case shape == value.ZerosAndOnes:
		return 1
	}
	return 4
}

// words returns scratch space, which shares no cache line with that of another worker.
func (c *Column) words(n int) []uint64 {
	if len(c.scratch) < n {
		c.scratch = make([]uint64, max(n, 16))
	}
	return c.scratch[:n]
}

func (c *Column) addToken(line int, t value.Token) {
	bits := digitBits(t.Shape)
	size := codeconv.Bytes(len(t.Digits) * bits)
	b := c.begin(byte(t.Shape), line, len(t.Digits), size)
	if bits == 8 {
		c.end(append(b, t.Digits...))
		return
	}
	code := c.words(codeconv.Words(8 * size))
	if bits == 1 {
		setBits(code, t.Digits)
	} else {
		codeconv.SetHex(code, t.Digits)
	}
	c.end(codeconv.AppendBytes(b, code, size))
}

func (c *Column) addList(line int) {
	l := &c.list
	n := len(l.Elements)
	var b []byte
	switch {
	case value.Bit.Holds(l):
		b = c.begin(bitList, line, n, codeconv.Bytes(n))
		for i, bit := range l.Elements {
			if i%8 == 0 {
				b = append(b, 0)
			}
			b[len(b)-1] |= byte(bit) << (i % 8)
		}
	case value.Byte.Holds(l):
		b = c.begin(byteList, line, n, n)
		for _, element := range l.Elements {
			b = append(b, byte(element))
		}
	default:
		kind := wordList
		if l.Most == math.MaxInt64 {
			kind = hugeList
		}
		b = c.begin(kind, line, n, n*binary.MaxVarintLen64)
		for _, element := range l.Elements {
			b = binary.AppendVarint(b, element)
		}
	}
	c.end(b)
}

// An entry is one row of a column.
type entry struct {
	kind        byte
	line, count int
	payload     []byte     // of a token or an error
	list        value.List // of a list
	digits      []byte     // holds those of token
}

// read makes e the entry that b starts with, which follows e, and returns the rest of b.
func (e *entry) read(b []byte) []byte {
	e.kind = b[0]
	lines, i := binary.Uvarint(b[1:])
	count, j := binary.Uvarint(b[1+i:])
	e.line += int(lines)
	e.count = int(count)
	b = b[1+i+j:]
	return b[e.readPayload(b):]
}

func (e *entry) readPayload(b []byte) (size int) {
	if e.kind <= badRow {
		if size = e.count; e.kind < badRow {
			size = codeconv.Bytes(e.count * digitBits(value.Shape(e.kind)))
		}
		e.payload = b[:size]
		return size
	}
	e.list.Reset()
	for i := range e.count {
		var element int64
		switch e.kind {
		case bitList:
			element, size = int64(b[i/8]>>(i%8)&1), i/8+1
		case byteList:
			element, size = int64(b[i]), i+1
		default:
			var n int
			element, n = binary.Varint(b[size:])
			size += n
		}
		e.list.Append(element)
	}
	if e.kind == hugeList {
		e.list.Most = math.MaxInt64
	}
	return size
}

// token spells the entry's digits again.
func (e *entry) token() value.Token {
	shape := value.Shape(e.kind)
	e.digits = e.digits[:0]
	switch digitBits(shape) {
	case 8:
		return value.Token{Shape: shape, Digits: e.payload}
	case 4:
		e.digits = hex.AppendEncode(e.digits, e.payload)
	default:
		for _, b := range e.payload {
			for bit := 7; bit >= 0; bit-- {
				e.digits = append(e.digits, '0'+b>>bit&1)
			}
		}
	}
	return value.Token{Shape: shape, Digits: e.digits[len(e.digits)-e.count:]}
}

// Tokens yields the values of a column of digits.
func (c *Column) Tokens() iter.Seq[value.Token] {
	return func(yield func(value.Token) bool) {
		var e entry
		for _, b := range c.blocks {
			for rest := b.entries; len(rest) > 0; {
				rest = e.read(rest)
				if e.kind < badRow && !yield(e.token()) {
					return
				}
			}
		}
	}
}
