package guess

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// manyFloats is more than a box, a place or a few scores have, and fewer than an embedding.
const manyFloats = 16

// floatLists is the evidence on the values of a column that are lists of numbers.
type floatLists struct {
	lengths  histogram
	count    int
	hasFloat bool
}

func (l *floatLists) add(f value.Field) {
	last := f.Text[len(f.Text)-1]
	if f.Kind != value.Floats && last != ']' && last != ')' && last != '}' && last-'0' > 9 {
		return
	}
	if n, hasFloat := value.CountFloats(f); n > 0 {
		l.lengths.add(n)
		l.count++
		l.hasFloat = l.hasFloat || hasFloat
	}
}

// reals is the evidence on the values of a column that are lone numbers, however they are written.
type reals struct {
	count, fractions int
	least, most      float64 // without their signs
}

func (r *reals) add(f value.Field) {
	x, err := value.ParseFloat(f.Text)
	if err != nil {
		return
	}
	size := math.Abs(float64(x))
	if r.count == 0 || size < r.least {
		r.least = size
	}
	r.most = max(r.most, size)
	r.fractions += one(size != math.Trunc(size))
	r.count++
}

// isUnlike reports whether the column at an end of a run may be an id, a class or a score, by its
// name or its values and those of the next one in.
func (c *column) isUnlike(next *column) bool {
	const fewestRows, farLarger = 4, 100
	isNamedApart := next.meaning == unknown && c.meaning != unknown || numberedName.MatchString(next.name) && !numberedName.MatchString(c.name)
	isWhole := c.reals.fractions == 0 && c.reals.most > 0 && 2*next.reals.fractions > next.reals.count
	isLarge := next.reals.most > 0 && c.reals.least > farLarger*next.reals.most
	return isNamedApart || c.reals.count >= fewestRows && (isWhole || isLarge)
}

// oddEnd returns such a column at either end of a run, or nil.
func (s *sample) oddEnd(run *column) *column {
	switch {
	case run.form != AsColumns || run.width() < 3:
		return nil
	case s.columns[run.first].isUnlike(s.columns[run.first+1]):
		return s.columns[run.first]
	case s.columns[run.last].isUnlike(s.columns[run.last-1]):
		return s.columns[run.last]
	}
	return nil
}

func (c *column) hasNumberLists() bool { return c.mostly(c.floats.count) }

// dimension returns the number of values in the vectors that a column or a run would hold.
func (c *column) dimension() int {
	if c.form == AsColumns {
		return c.width()
	}
	return c.floats.lengths.mode()
}

func (c *column) hasReals() bool {
	reals := c.shapes[value.Float] + c.numbers() - c.hex()
	return c.mostly(reals) && 2*c.present() > c.sample.rows
}

func (c *column) hasFloats() bool { return c.shapes[value.Float] > 0 }

// realRuns returns the columns of numbers that stand side by side. Numbered names, such as v0 to
// v383, show where such a run ends.
func (s *sample) realRuns() (runs []*column) {
	isPlace := func(c *column) bool { return c.name != "" && c.isUnnamed }
	if !slices.ContainsFunc(s.columns, isPlace) {
		for _, f := range families(s.table.names()) {
			// One that is mostly missing is still a part, and makes its rows bad.
			columns := s.columns[f.first : f.last+1]
			full := len(where(columns, (*column).hasReals))
			missing := len(where(columns, func(c *column) bool { return 2*c.present() <= s.rows }))
			if full+missing == len(columns) && full > missing {
				runs = append(runs, s.run(f.first, f.last))
			}
		}
	}
	if runs != nil {
		return runs
	}
	first := 0
	for i := range len(s.columns) + 1 {
		if i < len(s.columns) && s.columns[i].hasReals() {
			continue
		}
		if i-first >= 2 {
			runs = append(runs, s.trim(first, i-1))
		}
		first = i + 1
	}
	return runs
}

// trim returns a run without the whole numbers at its ends, which are ids or classes. A column
// that is 0 throughout the sample is neither.
func (s *sample) trim(first, last int) *column {
	if s.isJSON && s.columns[first].isUnnamed {
		return s.run(first, last) // these are the places in an array
	}
	hasFloats := s.run(first, last).hasFloats()
	isOther := func(c *column) bool {
		if hasFloats {
			return c.meaning == theID || !c.hasFloats() && (c.most > 0 || c.offRow != (s.rows > 1) || c.meaning != unknown)
		}
		return c.isDistinct() && s.rows >= fewestBits || c.meaning != unknown
	}
	isInDoubt := false
	for first < last && isOther(s.columns[first]) {
		isInDoubt = isInDoubt || s.columns[first].meaning == unknown && (first > 0 || !s.columns[first].isDistinct() || s.rows == 1)
		first++
	}
	for first < last && isOther(s.columns[last]) {
		isInDoubt = isInDoubt || s.columns[last].meaning == unknown
		last--
	}
	run := s.run(first, last)
	run.openEnded = isInDoubt
	return run
}

// vectors returns the fields and runs that hold floats.
func (s *sample) vectors() []*column {
	lists := where(s.columns, func(c *column) bool { return c.hasNumberLists() && c.floats.hasFloat && c.dimension() > 1 })
	return append(lists, where(s.realRuns(), func(run *column) bool { return run.hasFloats() && run.width() > 1 })...)
}

// embeddings returns the first of those that is too long to be anything else, or nil.
func (s *sample) embeddings() *column {
	for _, c := range s.vectors() {
		if c.dimension() >= manyFloats {
			return c
		}
	}
	return nil
}

// chooseVectors returns the column or run that the user names, or else the one that holds floats.
func (j *Judge) chooseVectors(s *sample) (*column, error) {
	if j.Column != "" && !s.isBare {
		c, err := j.findCodes(s, nil)
		if err == nil && c.form != AsColumns && !c.hasNumberLists() {
			err = fmt.Errorf("%v holds no lists of numbers; for a column to each value, give a range such as -column 2-385", c)
		}
		return c, err
	}
	found := s.vectors()
	long := where(found, func(c *column) bool { return c.dimension() >= manyFloats })
	switch {
	case len(found) == 0 && s.isBare && s.columns[0].hasNumberLists():
		return s.columns[0], nil
	case len(found) == 0:
		return nil, s.explainNoVectors()
	case len(found) > 1 && len(long) != 1:
		return nil, fmt.Errorf("more than one field could hold the vectors: %s; choose with -column", list(found))
	case len(found) > 1:
		others := where(found, func(c *column) bool { return c != long[0] })
		j.Warn("the vectors are taken from %v, and not from the few floats in %s; -column confirms it", long[0], list(others))
		found = long
	}
	if c := found[0]; c.openEnded {
		j.Warn("the vectors are taken from %v, and the whole numbers beside them for ids or classes; "+
			"-column %s confirms it, and another range changes it", c, c.span())
	}
	whole := where(s.columns, func(c *column) bool { return c.hasNumberLists() && c.dimension() >= manyFloats })
	if len(long) == 0 && len(whole) > 0 {
		j.Warn("the vectors are the few floats in %v; to take the whole numbers in %v, pass -column %d", found[0], whole[0], whole[0].first+1)
	}
	if end := s.oddEnd(found[0]); end != nil {
		j.Warn("the vectors are taken from %v, though %v may be an id, a class or a score; "+
			"-column %s confirms it, and another range changes it", found[0], end, found[0].span())
	}
	return found[0], nil
}

func (s *sample) explainNoVectors() error {
	advice := ""
	lists := where(s.columns, (*column).hasNumberLists)
	runs := s.realRuns()
	switch {
	case len(lists) > 0:
		advice = fmt.Sprintf("; if the whole numbers in %v are the vectors, pass -column %d", lists[0], lists[0].first+1)
	case len(runs) > 0:
		run := slices.MaxFunc(runs, func(a, b *column) int { return cmp.Compare(a.width(), b.width()) })
		advice = fmt.Sprintf("; if the whole numbers in %v are the vectors, pass -column %s", run, run.span())
	case slices.ContainsFunc(s.columns, func(c *column) bool { return c.isMostly(likeCode) }):
		advice = "; to compare the codes in it, use -r in place of -cosine"
	case slices.ContainsFunc(s.columns, func(c *column) bool { return c.name == "text" }):
		advice = "; to compare the texts in it, use -jaccard in place of -cosine"
	}
	return fmt.Errorf("no column of %d holds vectors of floats%s", len(s.columns), advice)
}

// A vectorRow is one of the first rows of a file of vectors, under some separator.
type vectorRow struct {
	line, lastLine int
	raw            []byte
	names          []string
	filled         int
	numbers        int  // in its fields, or in the lists that they hold
	countsUp       bool // they are 0, 1, 2 or 1, 2, 3, as over columns that have no names
	isSorted       bool // they rise or fall throughout, as wavelengths or years over their columns do
}

func newVectorRow(r *records.Row) vectorRow {
	v := vectorRow{line: r.Line, lastLine: r.LastLine, raw: r.Raw, names: namesIn(r.Fields), filled: r.Filled()}
	var places []int
	var lone []float32
	for _, f := range r.Fields {
		count, _ := value.CountFloats(f)
		if x, err := value.ParseFloat(f.Text); err == nil {
			count = 1
			lone = append(lone, x)
		} else if len(lone) > 0 && bytes.EqualFold(f.Text, []byte("nan")) {
			count = 1
		}
		v.numbers += count
		if n, err := strconv.Atoi(string(f.Text)); err == nil && (places == nil && n <= 1 || places != nil && n == places[len(places)-1]+1) {
			places = append(places, n)
		}
	}
	v.countsUp = len(places) == v.numbers && v.numbers > 1
	v.isSorted = len(lone) == v.numbers && isMonotonic(lone)
	return v
}

// isMonotonic reports whether each number is greater than the last, or each is less.
func isMonotonic(numbers []float32) bool {
	rises, falls := 0, 0
	for i := 1; i < len(numbers); i++ {
		rises += one(numbers[i] > numbers[i-1])
		falls += one(numbers[i] < numbers[i-1])
	}
	return max(rises, falls) == len(numbers)-1
}

// headsWithNumbers reports whether the numbers of a row name the columns of the next.
func (v vectorRow) headsWithNumbers(next vectorRow) bool {
	const fewestWhole = 4
	hasPoint := func(r vectorRow) bool { return bytes.IndexByte(r.raw, '.') >= 0 }
	return v.isSorted && !next.isSorted && (v.numbers >= manyFloats || v.numbers >= fewestWhole && !hasPoint(v) && hasPoint(next))
}

// A vectorSurvey is what the first rows look like under one separator.
type vectorSurvey struct {
	separator records.Separator
	rows      []vectorRow
	width     int // the commonest number of fields in the rows with several numbers
	numbers   int // the most in a row that has so many
	filled    int // the most fields of such a row, but for empty ones at its end
}

func surveyVectors(w *text.Window, separator records.Separator) *vectorSurvey {
	const maxRows, maxBytes = 50, 256 << 10
	v := &vectorSurvey{separator: separator}
	var widths histogram
	sample := w.Sample()
	for r := range separator.Rows(sample) {
		row := newVectorRow(r)
		if !isDecoration(r.Raw) && (!r.IsComment || row.numbers > 1) {
			v.rows = append(v.rows, row)
		}
		if row.numbers > 1 {
			widths.add(len(r.Fields))
		}
		if len(v.rows) == maxRows || len(v.rows) > 2 && len(w.Text)-len(sample.Text) > maxBytes {
			break
		}
	}
	v.width = widths.mode()
	for _, row := range v.rows {
		// Bare numbers need one separator. If a line has two, its commas may be decimal.
		isList := separator == records.WholeLine && bytes.ContainsAny(row.raw, "[({\"")
		if len(row.names) == v.width && (v.width > 1 || isList) {
			v.numbers = max(v.numbers, row.numbers)
			v.filled = max(v.filled, row.filled)
		}
	}
	return v
}

// layOutVectors takes the separator that shows the most numbers in a row, and finds the header.
func (j *Judge) layOutVectors(w *text.Window) (_ table, format string, _ error) {
	best := &vectorSurvey{}
	for _, separator := range append(slices.Clone(separators), records.WholeLine) {
		if v := surveyVectors(w, separator); v.numbers > best.numbers {
			best = v
		}
	}
	if best.numbers == 0 {
		return j.layOutLines(w) // whose columns then explain why there are no vectors
	}
	t := &plainTable{Delimited: records.Delimited{Separator: best.separator, Width: best.width}}
	format = "text, " + best.separator.String()
	if best.separator == records.WholeLine {
		format = "text, one vector to a line"
	}

	for i, row := range best.rows {
		hasNames := row.numbers == 0 || row.countsUp && i+1 < len(best.rows) && bytes.ContainsAny(best.rows[i+1].raw, ".") || row.countsUp && row.numbers >= fewestBits
		lacksRowNames := len(row.names) == best.width-1 && row.filled == len(row.names) && best.width > 2
		// The files of word2vec and fastText start with the number of rows and of values.
		isShape := i == 0 && len(row.names) == 2 && best.width > 2 && row.names[1] == strconv.Itoa(best.width-1)
		precedesNames := i+1 < len(best.rows) && best.rows[i+1].numbers == 0 && best.rows[i+1].filled >= best.filled
		switch {
		case hasNames && (len(row.names) == best.width && row.filled >= best.filled || lacksRowNames):
			t.header = append(make([]string, best.width-len(row.names)), row.names...)
			t.rawHeader = bytes.Clone(row.raw)
			t.skip = row.lastLine
			return t, format + ", with a header", nil
		case isShape:
			t.skip = row.lastLine
		case i+1 < len(best.rows) && row.headsWithNumbers(best.rows[i+1]):
			j.Warn("line %d, %s, is taken for a header, since its numbers are in order; if it is a vector, put a header above it", row.line, text.Quote(row.raw))
			t.skip = row.lastLine
			return t, format, nil
		case row.numbers < 2 && (len(row.names) != best.width || row.filled == 1 && best.width > 2 || precedesNames):
			j.Warn("line %d, %s, is taken for a heading", row.line, text.Quote(row.raw))
			t.skip = row.lastLine
		default:
			return t, format, nil
		}
	}
	return t, format, nil
}
