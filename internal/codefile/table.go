package codefile

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// maxColumns is the limit on the fields of a row, and on the keys of a JSON file.
const maxColumns = 4096

var errColumns = fmt.Errorf("over the limit of %d columns", maxColumns)

// A field is one value of a row. Its text stays valid, and must not be changed.
type field struct {
	text   []byte
	number bool // a JSON number, so decimal
}

// A row is valid until the next is yielded.
type row struct {
	line   int
	fields []field
	err    error // why the row is bad, whatever its fields
	fatal  bool  // the rest of the file cannot be read
}

func (r *row) at(column int) field {
	if column < len(r.fields) {
		return r.fields[column]
	}
	return field{}
}

// A table is a text file as rows of fields.
type table interface {
	// rows yields the rows of data. It may be called many times.
	rows() iter.Seq[*row]
	// names returns the columns' names, if any, once rows has run to its end.
	names() []string
}

// readTable finds the codes and ids of a table and converts them.
func (f *File) readTable(t table, opts Options) error {
	var columns []tally
	count := 0
	for r := range t.rows() {
		if r.fatal || r.err != nil && !opts.SkipBad && errors.Is(r.err, errJSON) {
			return &Error{Line: r.line, Err: r.err}
		}
		count++
		for len(columns) < len(r.fields) {
			columns = append(columns, tally{})
		}
		for i, value := range r.fields {
			columns[i].add(value.token())
		}
	}
	if count == 0 {
		return nil
	}
	l := newLayout(t, columns)
	code, err := l.codeColumn(opts.Column)
	if err != nil {
		return err
	}
	if opts.Column == "" && isChecksumName(l.name(code)) {
		f.warn("the codes are taken from %s, which is named like a checksum; -column confirms it or chooses another", l.describe(code))
	}
	id, err := l.idColumn(opts.ID, code)
	if err != nil {
		return err
	}
	s, err := f.settle(t, code, &l.columns[code], opts)
	if err != nil {
		return err
	}
	f.Width, f.Spelling = s.Width, s.String()
	if len(l.columns) > 1 {
		f.Spelling += " in " + l.describe(code)
	}
	if id != noColumn {
		f.IDSource = l.describe(id)
	}
	return f.convert(t, s, code, id, l.columns[code].numbers(), opts.SkipBad)
}

// settle decides the notation and width of the code column.
func (f *File) settle(t table, column int, c *tally, opts Options) (*speller, error) {
	notation := opts.Notation
	if notation == Detect {
		var err error
		if notation, err = c.notation(); err != nil {
			return nil, err
		}
		if notation == BitString && c.prefixedBits == 0 && 4*c.lengths.mode() == opts.Bits {
			notation = Hex // only hex digits fill the width that was given
		}
		const chance = 4 // so many end in 00 once in 10⁸
		if notation == Decimal && c.huge >= chance && c.blunt == c.huge {
			return nil, errors.New("every long value ends in zeros: a spreadsheet or JavaScript has rounded the codes, and their low bits are lost; export them again as text, or, if they are exact, pass -notation decimal")
		}
	}
	s, err := newSpeller(c, notation, opts.Bits)
	switch {
	case err != nil:
		return nil, err
	case s.Bits == 0:
		return s, f.judgeDecimal(s, t, column, opts.Notation == Decimal)
	case notation == Hex && !s.given && s.shortest < s.longest && c.lengths.at(s.longest) == c.numbers()-1:
		f.warn("one code is shorter than the others, and is taken to have lost leading zeros; if so, -bits %d confirms it", s.Bits)
	}
	return s, nil
}

// judgeDecimal sets the width to the fewest words that hold all but a tenth of
// the values. Decimal shows no width, so this takes a walk of its own.
func (f *File) judgeDecimal(s *speller, t table, column int, vouched bool) error {
	const maxWords, floatBits = codeconv.MaxBits / 64, 53
	var (
		sizes    histogram // in words
		count    int
		negative bool
		largest  uint64 // of the values of one word
		long     int    // values that a float would have cut by 7 bits or more
		precise  int    // the most significant bits in any of them
		scratch  = make([]uint64, maxWords)
	)
	for r := range t.rows() {
		value := r.at(column).token()
		if !value.isNumber() || value.shape == shapeHex || value.shape == shapeMarked {
			continue
		}
		code, words := scratch[:min(len(value.digits)/19+1, maxWords)], maxWords+1
		if parseDecimal(code, value.digits) {
			words = max(codeconv.Words(codeconv.Len(code)), 1)
		}
		if value.shape == shapeNegative {
			negative, words = true, 1
		}
		sizes.add(words)
		count++
		largest = max(largest, code[0])
		if n := bits.Len64(code[0]); words == 1 && n >= floatBits+7 {
			long, precise = long+1, max(precise, n-bits.TrailingZeros64(code[0]))
		}
	}
	if long >= 4 && precise == floatBits && !vouched {
		f.warn("no long value has more than %d significant bits: if the codes were once floating-point numbers, as in a pandas column with a gap, their low bits are lost; -notation decimal confirms that they are exact", floatBits)
	}
	words, held := 1, 0
	for _, words = range sizes.lengths() {
		if held += sizes.at(words); held >= count-count/10 || negative {
			break
		}
	}
	if words > maxWords {
		return fmt.Errorf("the values are over the limit of %d bits", codeconv.MaxBits)
	}
	s.Bits = 64 * words
	if !negative {
		s.spare, s.room = 63, droppedBits
	} else if 1<<24 < largest && largest <= -math.MinInt32 {
		f.warn("the signed values all fit in 32 bits but are read as 64; if they are 32-bit codes, pass -bits 32")
	}
	return nil
}

func (f *File) convert(t table, s *speller, codeColumn, idColumn, expected int, skipBad bool) error {
	const maxReserve = 1 << 27 // words; short values may not all be good codes
	words := codeconv.Words(s.Bits)
	f.Codes = make([]uint64, 0, min(expected, maxReserve/words)*words)
	if idColumn != noColumn {
		f.IDs.Ends = make([]int, 0, expected)
	}
	code := make([]uint64, words)
	good, legacyLine, doubts := 0, 0, doubts{}
	for r := range t.rows() {
		err := r.err
		if err == nil {
			err = s.set(code, r.at(codeColumn).token())
		}
		if err == nil && idColumn != noColumn && len(r.at(idColumn).text) == 0 {
			err = fmt.Errorf("the id is missing from %s (-id 0 numbers the rows instead)", f.IDSource)
		}
		if err != nil {
			if err := f.reject(r.line, err, skipBad); err != nil {
				return err
			}
			continue
		}
		f.Codes = append(f.Codes, code...)
		if idColumn == noColumn {
			doubts.watch(r.line, r.at(codeColumn), field{})
			f.IDs.addRow(good, good+f.Skipped)
		} else {
			doubts.watch(r.line, r.at(codeColumn), r.at(idColumn))
			label, legacy := toUTF8(r.at(idColumn).text)
			if legacy && legacyLine == 0 {
				legacyLine = r.line
			}
			f.IDs.AddLabel(label)
		}
		good++
	}
	if good == 0 && f.Skipped > 0 {
		first := f.Problems[0]
		return &Error{Line: first.Line, Err: fmt.Errorf("no row is good: %w", first.Err)}
	}
	doubts.report(f)
	if legacyLine != 0 {
		f.warn("the id on line %d is not UTF-8; such ids are read as Windows-1252", legacyLine)
	}
	return nil
}

// reject returns the error of a bad row, or counts the row as skipped.
func (f *File) reject(line int, cause error, skipBad bool) error {
	const maxProblems = 5
	err := &Error{Name: f.Name, Line: line, Err: cause}
	if !skipBad {
		err.Row = true
		return err
	}
	if f.Skipped++; f.Skipped <= maxProblems {
		f.Problems = append(f.Problems, err)
	}
	return nil
}
