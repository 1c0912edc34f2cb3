package guess

import (
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// runRules find the columns side by side that make one code.
var runRules = []rule[*sample, func(*sample) []*column]{
	{"bits under numbered names", func(s *sample) bool { return s.numberedRuns() != nil }, (*sample).numberedRuns},
	{"bits that fill most of the table", func(s *sample) bool {
		r := s.bitRun()
		return r.areBits && r.width() >= 2*fewestBits && 2*r.width() > len(s.columns)
	}, func(s *sample) []*column { return []*column{s.bitRun()} }},
	{"a JSON record that is an array of bytes or words", func(s *sample) bool {
		all := s.run(0, len(s.columns)-1)
		areWords := all.hex() == 0 && all.numbers() == all.present() && 10*all.values[likeCode] >= 9*all.present()
		return s.isJSON && all.width() > 2 && (all.areBytes() || areWords) &&
			!slices.ContainsFunc(s.columns, func(c *column) bool { return !c.isUnnamed || c.isSerial() })
	}, func(s *sample) []*column { return []*column{s.run(0, len(s.columns)-1)} }},
	{"none", nil, func(*sample) []*column { return nil }},
}

// run returns the columns from first to last as one.
func (s *sample) run(first, last int) *column {
	r := &column{sample: s, first: first, last: last, form: AsColumns}
	for _, c := range s.columns[first : last+1] {
		r.bytes, r.bits, r.high = r.bytes+c.bytes, r.bits+c.bits, r.high+c.high
		r.values[likeCode] += c.values[likeCode]
		for shape, n := range c.shapes {
			r.shapes[shape] += n
		}
	}
	r.areBits = r.bits >= r.present()-max(r.present()/100, min(fewOf(s.rows), 1)*r.width(), 1) // but for a bad row
	return r
}

// longestRun returns the longest run of columns that pass a test, which may be empty.
func (s *sample) longestRun(ok func(*column) bool) *column {
	first, last, start := 0, -1, 0
	for i, c := range s.columns {
		if !ok(c) {
			start = i + 1
		} else if i-start > last-first {
			first, last = start, i
		}
	}
	return s.run(first, last)
}

// bitRun returns the longest run of bits, without the ids and classes at its ends.
func (s *sample) bitRun() *column {
	r := s.longestRun(func(c *column) bool { return c.mostly(c.bits) })
	isOther := func(c *column) bool { return c.meaning != unknown && c.meaning != aCode || 10*c.bits < 9*c.present() }
	for r.first < r.last && isOther(s.columns[r.first]) {
		r.first++
	}
	for r.first < r.last && isOther(s.columns[r.last]) {
		r.last--
	}
	r = s.run(r.first, r.last)
	first := s.columns[r.first]
	r.openEnded = !first.isUnnamed || s.rows == 2 && !first.offRow || r.width()%8 == 1 && !isUsualWidth(r.width())
	return r
}

// numberedRuns uses the names to tell where the bits end and a column such as "active" begins.
func (s *sample) numberedRuns() (runs []*column) {
	if slices.ContainsFunc(s.columns, func(c *column) bool { return c.name != "" && c.isUnnamed }) {
		return nil // the numbers are places in a JSON array
	}
	all := s.bitRun()
	for _, f := range families(s.table.names()) {
		if r := s.run(f.first, f.last); r.areBits && r.bits > 0 {
			beside := one(all.covers(r)) * (all.width() - r.width())
			r.unordered, r.openEnded = f.unordered, beside >= 2*fewestBits || beside > 0 && !isUsualWidth(r.width())
			runs = append(runs, r)
		}
	}
	return runs
}

// isUsualWidth knows whole bytes, and the keys of MACCS and PubChem.
func isUsualWidth(bits int) bool { return bits%8 == 0 || bits == 166 || bits == 167 || bits == 881 }

// areBytes reports whether a run holds bytes whose top bits are as often set as not.
func (c *column) areBytes() bool {
	return c.width() >= fewestBits && c.bytes == c.present() && c.shapes[value.Other] == 0 && 4*c.high > c.bytes && 4*c.high < 3*c.bytes
}
