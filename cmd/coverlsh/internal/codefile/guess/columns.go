package guess

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/value"
)

// A column is the evidence on one column of a sample, or on a run of them that
// may make one code.
type column struct {
	Tally
	first, last int
	name        string
	meaning     meaning
	isUnnamed   bool // it has no name but its place
	areKeys     bool // it holds the names of a JSON object's members

	base64      base64Tally
	nested      int    // JSON arrays
	paths       int    // values that end like the name of a file
	small, bits int    // values that may be bytes, and bits
	high        int    // those of the bytes whose top bit is set
	least, most uint64 // of the decimals that have no sign
	offRow      bool   // some value is not the number of its row

	form    Form
	claim   claim
	areBits bool // it is a run of a column for each bit
	guessed bool // and nothing but their values shows where that begins and ends

	unordered bool // the numbers in the names of a run do not rise
	arePlural bool // its name is such as "hashes", and is that of each row's value
}

func (c *column) add(f value.Field, row int, list *value.List) {
	t := f.Token()
	c.Add(t)
	if f.Kind == value.Nested {
		c.nested++
	} else if t.Shape == value.Other && looksLikePath(f) {
		c.paths++
	}
	if n, ok := value.Small(t.Digits); ok && (t.Shape != value.Negative || n <= 128) {
		c.small++
		if n == 0 || n == 1 || n == -1 {
			c.bits++
		}
		if n >= 128 || t.Shape == value.Negative {
			c.high++
		}
	}
	var word [1]uint64
	if t.IsDecimal() && len(t.Digits) <= len(largestWord) && value.ParseDecimal(word[:], t.Digits) {
		c.least, c.most = min(c.least, word[0]), max(c.most, word[0])
	}
	c.offRow = c.offRow || !t.IsDecimal() || word[0] != uint64(row)
	// A long column has shown by now that it is neither base64 nor lists.
	const patience = 100
	if t.Shape != value.Missing && c.present() < patience+2*c.base64.count && list.ParseBase64(f.Text) {
		c.base64.listTally.add(list)
		c.base64.add(f.Text)
	}
	if t.Shape == value.Other && c.present() < patience+2*c.lists.count && list.Parse(f.Text) {
		c.lists.add(list)
	}
}

func (c *column) String() string {
	switch {
	case c.last > c.first:
		return fmt.Sprintf("columns %d-%d", c.first+1, c.last+1)
	case c.name != "" && c.name != strconv.Itoa(c.first+1):
		return fmt.Sprintf("column %d (%s)", c.first+1, text.Quote(c.name))
	}
	return fmt.Sprintf("column %d", c.first+1)
}

func (c *column) covers(other *column) bool { return c.first <= other.first && other.last <= c.last }

// isSerial reports whether the values are decimals such as clocks and counters
// give: all of about one size, and far from filling 64 bits.
func (c *column) isSerial() bool {
	const ceiling, spread = 1 << 61, 32
	return c.codeLike > 0 && c.mostly(c.shapes[value.Digits]+c.shapes[value.Integer]) && c.hex()+c.shapes[value.Negative]+c.overWord == 0 &&
		c.zeroLed.lengths() == nil && c.least < c.most && c.most < ceiling && c.most/spread < c.least
}

// A sample is the evidence on the columns of a table, from its first rows.
type sample struct {
	table   table
	window  *text.Window
	rows    int
	columns []*column
	isBare  bool // it is a plain list, so column flags are meant for another file

	varieties map[*column]variety
}

func (j *Judge) takeSample(t table, w *text.Window, maxRows int) (*sample, error) {
	s := &sample{table: t, window: w, varieties: map[*column]variety{}}
	grow := func(n int) {
		for i := len(s.columns); i < n; i++ {
			s.columns = append(s.columns, &column{first: i, last: i, least: math.MaxUint64})
		}
	}
	const usualColumns = 16 // a wider table needs fewer rows
	var list value.List
	for r := range t.rows(w.Sample()) {
		if err := j.Stops(r); err != nil {
			return nil, err
		}
		grow(len(r.Fields))
		for i, f := range r.Fields {
			s.columns[i].add(f, s.rows, &list)
		}
		if s.rows++; s.rows == maxRows || s.rows*len(s.columns)/usualColumns > maxRows {
			break
		}
	}
	if s.rows == 0 && w.CanGrow() {
		return nil, fmt.Errorf("the first %d MiB have %w", len(w.Text)>>20, errNoCodes)
	}
	names := t.names()
	grow(max(len(names), 1))
	json, isJSON := t.(*jsonTable)
	for i, c := range s.columns {
		if i < len(names) {
			c.name, c.meaning = names[i], meaningOf(names[i])
		}
		c.arePlural = c.meaning == aCode && strings.HasSuffix(c.name, "s") && (!isJSON || json.Arrangement != records.InColumns)
		c.areKeys = isJSON && c.name == records.NameColumn
		c.isUnnamed = c.name == "" || isJSON && (c.name == records.ValueColumn || c.name == strconv.Itoa(i+1))
		c.form = j.formOf(c)
	}
	s.isBare = len(s.columns) == 1 && len(names) == 0
	return s, nil
}

func (c *column) isNumeric() bool { return c.mostly(c.numbers()) }

// isBase64 reports whether the values are well-formed base64 of one length.
func (c *column) isBase64() bool {
	return !c.isNumeric() && c.mostly(c.base64.count) && c.base64.isUniform()
}

var formRules = []rule[*column, Form]{
	{func(c *column) bool { return !c.isNumeric() && c.mostly(c.lists.count) }, AsList},
	{func(c *column) bool { return c.isBase64() && c.mostly(c.base64.padded) }, AsBase64},
	// Words and paths can be well-formed too, but have fewer capitals. A short code
	// shows by the spare bits of its last digit, which are zero.
	{func(c *column) bool {
		size := c.base64.lengths.mode()
		return c.isBase64() && (size >= fewestBits || size > 3 && size%3 != 0 && c.base64.count >= 4) && c.base64.isMixed(4)
	}, AsBase64},
	{func(c *column) bool {
		return c.isBase64() && c.meaning == aCode && c.base64.lengths.mode() >= 4 && c.base64.isMixed(8)
	}, AsBase64},
}

func (j *Judge) formOf(c *column) Form {
	switch form := decide(formRules, c); {
	case form == AsList || j.Notation == value.Detect:
		return form
	case j.Notation == value.Base64:
		return AsBase64
	}
	return AsDigits
}

func where(columns []*column, ok func(*column) bool) []*column {
	return slices.DeleteFunc(slices.Clone(columns), func(c *column) bool { return !ok(c) })
}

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

// find returns the column that a flag names.
func (s *sample) find(flag, want string) (*column, error) {
	named := where(s.columns, func(c *column) bool { return c.name == want })
	if len(named) == 0 {
		named = where(s.columns, func(c *column) bool { return strings.EqualFold(c.name, want) })
	}
	n, err := strconv.Atoi(want)
	switch {
	case err == nil && 1 <= n && n <= len(s.columns):
		return s.columns[n-1], nil
	case len(named) == 1:
		return named[0], nil
	case len(named) > 1:
		return nil, fmt.Errorf("%s %s could be any of %s; give its number", flag, text.Quote(want), list(named))
	}
	return nil, missingColumnError{fmt.Sprintf("%s %s is not among the columns: %s", flag, text.Quote(want), list(s.columns))}
}

// A missingColumnError may be mended by a larger sample, since a key may come late.
type missingColumnError struct{ message string }

func (e missingColumnError) Error() string { return e.message }
func (e missingColumnError) Unwrap() error { return errNoCodes }
