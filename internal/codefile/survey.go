package codefile

import (
	"slices"
	"strconv"
)

// A survey is what the first rows look like under one separator. It settles
// only how the text is laid out; notation and width are judged from every row.
type survey struct {
	separator  separator
	rows       int
	fields     int  // the commonest number of fields
	regular    int  // rows that have that many
	codeColumn int  // the column that most often looks like a code, or noColumn
	codeRows   int  // rows in which it does
	lastCodes  int  // rows whose last field looks like a code
	manyCodes  bool // some row has two fields that do
	header     bool // a row of that many fields precedes the first code
	padded     bool // some value that looks like a code has a leading zero
}

func takeSurvey(text []byte, sep separator) survey {
	const maxRows, maxBytes = 1000, 4 << 20
	v := survey{separator: sep, codeColumn: noColumn}
	var counts, codeCounts, preamble, codes histogram
	s := splitter{separator: sep, rest: text}
	for v.rows < maxRows && (v.rows < 2 || len(text)-len(s.rest) < maxBytes) && s.next() {
		if s.isComment() && !s.mayBeLabelled() {
			continue
		}
		found := 0
		for i, f := range s.fields {
			if t := f.token(); t.looksLikeCode() {
				v.padded = v.padded || t.digits[0] == '0'
				codes.add(i)
				found++
				if i == len(s.fields)-1 {
					v.lastCodes++
				}
			}
		}
		switch {
		case found > 0:
			codeCounts.add(len(s.fields))
		case s.isComment():
			continue
		case codes.lengths() == nil:
			preamble.add(len(s.fields))
			if sep == spaces && s.raw[0] == '"' {
				preamble.add(len(s.fields) + 1) // R has no heading above its row names
			}
		}
		v.rows++
		v.manyCodes = v.manyCodes || found > 1
		counts.add(len(s.fields))
	}
	v.fields = counts.mode()
	if codes.lengths() != nil {
		v.fields, v.codeColumn = codeCounts.mode(), codes.mode()
		v.codeRows, v.header = codes.at(v.codeColumn), preamble.at(v.fields) > 0
	}
	v.regular = counts.at(v.fields)
	return v
}

// chooseSeparator picks the separator that lines up the most codes in one
// column, and among equals the one least likely to be part of a label.
func chooseSeparator(text []byte, opts Options) survey {
	best := takeSurvey(text, wholeLine)
	for _, sep := range []separator{'\t', ';', ',', '|', spaces} {
		v := takeSurvey(text, sep)
		if sep == spaces {
			v = withSpacedLabels(text, v, opts)
		}
		if v.fields < 2 {
			continue
		}
		switch {
		case sep == spaces && best.fields > 1 && 2*best.codeRows > v.codeRows:
			// Spaces also follow commas, and fill the rows that the other misses.
		case v.codeRows > best.codeRows, best.fields < 2 && best.codeRows == 0 && 2*v.regular > v.rows:
			best = v
		}
	}
	return best
}

// withSpacedLabels tells columns from the lines of tools such as sha1sum, where
// all that follows or precedes the code is one label.
func withSpacedLabels(text []byte, v survey, opts Options) survey {
	column, _ := strconv.Atoi(opts.Column)
	id, _ := strconv.Atoi(opts.ID)
	switch {
	case v.fields < 2, v.manyCodes && 10*v.regular > 9*v.rows, v.header && 10*v.regular > 9*(v.rows-1), max(column, id) > 2:
		return v
	case v.codeColumn == 0 && v.codeRows >= v.lastCodes:
		return takeSurvey(text, firstSpace)
	case v.lastCodes > 0 && v.lastCodes >= v.codeRows:
		return takeSurvey(text, lastSpace)
	}
	return v
}

// mayBeLabelled reports whether a line that starts like a comment may instead
// start with a label such as "#1.jpg" or "//server/a.jpg".
func (s *splitter) mayBeLabelled() bool {
	marker := 1
	if s.raw[0] == '/' {
		marker = 2
	}
	return len(s.fields) > 1 && len(s.raw) > marker && !slices.Contains([]byte(" \t#"), s.raw[marker])
}
