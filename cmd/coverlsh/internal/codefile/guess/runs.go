package guess

import (
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/value"
)

// run returns the columns from first to last as one.
func (s *sample) run(first, last int) *column {
	r := &column{first: first, last: last, form: AsColumns}
	for _, c := range s.columns[first : last+1] {
		r.small, r.bits, r.high, r.codeLike = r.small+c.small, r.bits+c.bits, r.high+c.high, r.codeLike+c.codeLike
		for shape, n := range c.shapes {
			r.shapes[shape] += n
		}
	}
	r.areBits = r.bits >= r.present()-max(r.present()/100, min(fewOf(s.rows), 1)*r.width(), 1) // but for a bad row
	return r
}

func (c *column) width() int { return c.last - c.first + 1 }

// findRun returns the run that -column names, as in "2-167", or nil.
func (s *sample) findRun(want string) *column {
	from, to, _ := strings.Cut(want, "-")
	first, err1 := strconv.Atoi(from)
	last, err2 := strconv.Atoi(to)
	if err1 != nil || err2 != nil || first < 1 || last <= first || last > len(s.columns) {
		return nil
	}
	return s.run(first-1, last-1)
}

// longestRun returns the longest run of columns that pass a test, or nil.
func (s *sample) longestRun(ok func(*column) bool) *column {
	first, length := 0, 0
	for i := 0; i < len(s.columns); i++ {
		start := i
		for i < len(s.columns) && ok(s.columns[i]) {
			i++
		}
		if i-start > length {
			first, length = start, i-start
		}
	}
	if length < 2 {
		return nil
	}
	return s.run(first, first+length-1)
}

// runs returns the runs of columns that look like one code.
func (s *sample) runs() (runs []*column) {
	// Numbered names show where the bits end and a column such as "active" begins.
	if !slices.ContainsFunc(s.columns, func(c *column) bool { return c.name != "" && c.isUnnamed }) {
		for _, f := range families(s.table.names()) {
			if r := s.run(f.first, f.last); r.areBits && r.bits > 0 {
				r.unordered = f.unordered
				runs = append(runs, r)
			}
		}
	}
	if runs != nil {
		return runs
	}
	if r := s.bitRun(); r != nil {
		return []*column{r}
	}
	// A JSON record that is nothing but an array of bytes or of words is one code.
	all := s.run(0, len(s.columns)-1)
	if _, isJSON := s.table.(*jsonTable); isJSON && all.width() > 2 && !slices.ContainsFunc(s.columns, func(c *column) bool { return !c.isUnnamed || c.isSerial() }) &&
		(all.width() >= fewestBits && all.areBytes() || all.hex() == 0 && all.numbers() == all.present() && 10*all.codeLike >= 9*all.present()) {
		return []*column{all}
	}
	return nil
}

// bitRun returns the columns of bits, if they are most of the table.
func (s *sample) bitRun() *column {
	r := s.longestRun(func(c *column) bool { return c.mostly(c.bits) })
	if r == nil {
		return nil
	}
	first, last := r.first, r.last
	isOther := func(c *column) bool { return c.meaning != unknown && c.meaning != aCode || 10*c.bits < 9*c.present() }
	for first < last && isOther(s.columns[first]) {
		first++
	}
	for first < last && isOther(s.columns[last]) {
		last--
	}
	if r = s.run(first, last); !r.areBits || r.width() < 2*fewestBits || 2*r.width() <= len(s.columns) {
		return nil
	}
	const pubChemBits = 881 // one more than whole bytes, yet no sign of an extra column
	r.guessed = !s.columns[first].isUnnamed || s.rows == 2 && !s.columns[first].offRow || r.width()%8 == 1 && r.width() != pubChemBits
	return r
}

// areBytes reports whether a run holds bytes whose top bits are as often set as not.
func (c *column) areBytes() bool {
	return c.small == c.present() && c.shapes[value.Other] == 0 && 4*c.high > c.small && 4*c.high < 3*c.small
}
