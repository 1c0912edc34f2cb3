package guess

import (
	"bytes"
	"cmp"
	"fmt"
	"hash/maphash"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A column is the evidence on one column of a sample, or on a run of them that
// may make one code.
type column struct {
	Tally
	sample      *sample
	first, last int
	name        string
	meaning     meaning
	isUnnamed   bool // it has no name but its place
	areKeys     bool // it holds the names of a JSON object's members
	line        int  // of its first value, or 0

	values      [likeCode + 1]int // by their likeness
	hashes      []uint64          // of the first values, to tell whether they repeat
	base64      listTally         // of the values that are well-formed, as many words are
	padded      int               // those of them that end in "="
	nested      int               // JSON arrays
	paths       int               // values that end like the name of a file
	bytes, bits int               // values that may be such
	high        int               // those of the bytes whose top bit is set
	least, most uint64            // of the decimals that have no sign
	offRow      bool              // some value is not the number of its row
	steps       int               // values that are 16 bits of hex, and one more than the last
	lastHex     uint64
	floats      floatLists
	reals       reals    // only among vectors
	spaced      int      // values that have a space, as sentences do
	firstRow    int      // the first row that has the column, from 1; 0 if none has
	inner       []string // among texts, the paths into its first value

	form     Form
	likeness likeness

	// Of a run:
	areBits   bool
	unordered bool // the numbers in its names do not rise
	openEnded bool // it may have a column too many or too few
}

func (c *column) add(f value.Field, line int) {
	v := c.sample.cell.set(f)
	c.Add(v.Token)
	c.values[v.likeness]++
	if v.Shape != value.Missing {
		c.line = cmp.Or(c.line, line)
	}
	switch v.form {
	case AsList:
		c.lists.add(&v.list)
	case AsBase64:
		c.base64.add(&v.list)
		c.padded += one(v.isPadded())
	}
	if v.Shape == value.Other && len(f.Text) > 0 {
		c.floats.add(f)
		c.spaced += one(c.sample.Kind == Vectors && bytes.IndexByte(f.Text, ' ') >= 0)
	}
	if c.sample.Kind == Vectors && v.Shape != value.Other && v.Shape != value.Missing {
		c.reals.add(f)
	}
	if c.firstRow == 0 && (f.Text != nil || f.Kind != value.Plain) {
		c.firstRow = c.sample.rows + 1
		if c.sample.Kind == Texts {
			c.inner = innerNames(f)
		}
	}
	c.nested += one(f.Kind == value.Nested)
	c.paths += one(f.Kind != value.Nested && v.Shape == value.Other && isPath(f.Text))
	if n, ok := value.Small(f.Text); ok {
		c.bytes, c.bits, c.high = c.bytes+1, c.bits+one(-1 <= n && n <= 1), c.high+one(n >= 128 || n < 0)
	}
	var word [1]uint64
	if v.IsDecimal() && len(v.Digits) <= len(largestWord) && value.ParseDecimal(word[:], v.Digits) {
		c.least, c.most = min(c.least, word[0]), max(c.most, word[0])
	}
	c.offRow = c.offRow || !v.IsDecimal() || word[0] != uint64(c.sample.rows)
	if len(v.Digits) == 4 && codeconv.SetHex(word[:], v.Digits) {
		c.steps, c.lastHex = c.steps+one(word[0] == c.lastHex+1), word[0]
	}
}

func (c *column) String() string {
	switch {
	case c.last > c.first:
		return "columns " + c.span()
	case c.name != "" && c.name != strconv.Itoa(c.first+1):
		return fmt.Sprintf("column %d (%s)", c.first+1, text.Quote(c.name))
	}
	return fmt.Sprintf("column %d", c.first+1)
}

func (c *column) span() string              { return fmt.Sprintf("%d-%d", c.first+1, c.last+1) }
func (c *column) width() int                { return c.last - c.first + 1 }
func (c *column) covers(other *column) bool { return c.first <= other.first && other.last <= c.last }
func (c *column) isMostly(l likeness) bool  { return c.mostly(c.values[l]) }
func (c *column) isNumeric() bool           { return c.mostly(c.numbers()) }

// isDistinct reports whether the first values all differ.
func (c *column) isDistinct() bool { return c.kinds() == len(c.hashes) }

// kinds returns how many of the first values differ.
func (c *column) kinds() (n int) {
	seen := make([]uint64, 1<<bits.Len(uint(3*len(c.hashes)/2)))
	mask := uint64(len(seen) - 1)
	for _, hash := range c.hashes {
		hash = max(hash, 1)
		slot := hash & mask
		for seen[slot] != 0 && seen[slot] != hash {
			slot = (slot + 1) & mask
		}
		n += one(seen[slot] == 0)
		seen[slot] = hash
	}
	return n
}

func (c *column) isDecimal() bool {
	return c.form == AsDigits && c.hex() == 0 && !c.mostly(c.shapes[value.ZerosAndOnes])
}

// isSerial reports whether the values are decimals such as clocks and counters
// give: all of about one size, and far from filling 64 bits.
func (c *column) isSerial() bool {
	const ceiling, spread = 1 << 61, 32
	return c.values[likeCode] > 0 && c.mostly(c.shapes[value.Digits]+c.shapes[value.Integer]) &&
		c.hex()+c.shapes[value.Negative]+c.overWord == 0 && !c.isPadded() &&
		c.least < c.most && c.most < ceiling && c.most/spread < c.least
}

// isShortHex reports whether the values are 16 bits of hex that do not count up. As
// random ids, those would soon collide.
func (c *column) isShortHex() bool {
	return c.meaning == unknown && c.hex() > 0 && c.mostly(c.lengths.at(4)) && c.isUniform() && !c.mostly(c.steps)
}

// A sample is the evidence on the columns of a table, from its first rows.
type sample struct {
	Flags
	table       table
	rows        int
	columns     []*column
	isJSON      bool
	isBare      bool // it is a plain list, so column flags are meant for another file
	hasShortHex bool
	cell        cell

	headLine int // of the header, or else of the first row
	badRows  int
	firstBad error
}

// onlyErr returns the error of the first row if all are bad, which is then why nothing is found in them.
func (s *sample) onlyErr() error {
	if s.Kind == Codes || s.badRows < s.rows {
		return nil
	}
	return s.firstBad
}

// grow adds columns until there are n.
func (s *sample) grow(n int) {
	for i := len(s.columns); i < n; i++ {
		s.columns = append(s.columns, &column{sample: s, first: i, last: i, least: math.MaxUint64})
	}
}

// name names the columns as the table does by now.
func (s *sample) name() {
	names := s.table.names()
	s.grow(max(len(names), 1))
	for i, c := range s.columns {
		if i < len(names) {
			c.name, c.meaning = names[i], meaningOf(names[i])
		}
		c.areKeys = s.isJSON && c.name == records.NameColumn
		c.isUnnamed = c.name == "" || s.isJSON && (c.name == records.ValueColumn || c.name == strconv.Itoa(i+1))
	}
	s.isBare = len(s.columns) == 1 && len(names) == 0
}

func (j *Judge) takeSample(t table, w *text.Window, maxRows int) (*sample, error) {
	const usualColumns, maxHashes = 16, 1 << 20 // a wider table needs fewer rows
	s, seed := &sample{Flags: j.Flags, table: t}, maphash.MakeSeed()
	_, s.isJSON = t.(*jsonTable)
	if plain, ok := t.(*plainTable); ok {
		s.headLine = plain.skip
	}
	for r := range t.rows(w.Sample()) {
		if err := j.Stops(r); err != nil && (j.Kind == Codes || s.rows == 0 && r.Fatal) {
			return nil, err
		}
		s.headLine = cmp.Or(s.headLine, r.Line)
		if r.Err != nil && j.Kind != Codes {
			s.badRows++
			s.firstBad = cmp.Or(s.firstBad, error(&text.LineError{Line: r.Line, Err: r.Err}))
			r.Fields = r.Fields[:min(len(r.Fields), len(t.names()))]
		}
		s.grow(len(r.Fields))
		for i, f := range r.Fields {
			c := s.columns[i]
			if c.add(f, r.Line); len(f.Text) > 0 && r.Err == nil && s.rows*len(s.columns) < maxHashes {
				c.hashes = append(c.hashes, maphash.Bytes(seed, f.Text))
			}
		}
		if s.rows++; s.rows == maxRows || s.rows*len(s.columns)/usualColumns > maxRows {
			break
		}
	}
	if s.rows == 0 && w.CanGrow() && j.Kind != Codes {
		return nil, fmt.Errorf("the first %d MiB have %w", len(w.Text)>>20, errNoRows)
	}
	if s.rows == 0 && w.CanGrow() {
		return nil, fmt.Errorf("the first %d MiB have %w", len(w.Text)>>20, ErrNoCodes)
	}
	s.name()
	s.hasShortHex = j.Notation == value.Detect && slices.ContainsFunc(s.columns, (*column).isShortHex)
	return s, nil
}

// find returns the column that a flag names.
func (s *sample) find(flag, want string) (*column, error) {
	if s.Kind == Texts {
		return s.findField(flag, want)
	}
	named := where(s.columns, func(c *column) bool { return c.name == want })
	if len(named) == 0 {
		named = where(s.columns, func(c *column) bool { return strings.EqualFold(c.name, want) })
	}
	switch n, err := strconv.Atoi(want); {
	case err == nil && 1 <= n && n <= len(s.columns):
		return s.columns[n-1], nil
	case len(named) == 1:
		return named[0], nil
	case len(named) > 1:
		return nil, fmt.Errorf("%s %s could be any of %s; give its number", flag, text.Quote(want), list(named))
	}
	return nil, missingColumnError(fmt.Sprintf("%s %s is not among the columns: %s", flag, text.Quote(want), list(s.columns)))
}

// A missingColumnError may be mended by a larger sample, since a key may come late.
type missingColumnError string

func (e missingColumnError) Error() string { return string(e) }
func (e missingColumnError) Unwrap() error { return ErrNoCodes }

func list(columns []*column) string {
	const limit = 8
	var parts []string
	for _, c := range columns[:min(len(columns), limit)] {
		parts = append(parts, c.String())
	}
	if len(columns) > limit {
		parts = append(parts, fmt.Sprintf("and %d more", len(columns)-limit))
	}
	return strings.Join(parts, ", ")
}
