package guess

import (
	"bytes"
	"regexp"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// A survey is what the first rows look like under one separator.
type survey struct {
	Separator records.Separator
	// A lenient survey also finds codes in comments, after a key and in base64
	// without padding. Other text passes for those more easily.
	lenient bool

	rows       int
	fields     int       // the commonest number of fields, among rows with a code if any
	regular    int       // rows that have that many
	widest     int       // the most fields in a row, but for empty ones at its end
	codes      histogram // the columns in which they are
	codeColumn int       // the commonest of those, or NoColumn
	codeRows   int       // rows that have a code there
	lengths    histogram // of the codes outside comments
	numbers    histogram // the lengths of all numbers there
	padded     bool      // some code is more than bare digits without leading zeros

	manyCodes bool // some row has two
	header    bool // a row of the usual width precedes the first code
	lastCodes int  // rows that end in a code
	quoted    int  // rows whose first field, or the one after a number, is in quotes
	keyed     int  // rows that have two fields of key=value

	cell cell
}

// isCode reports whether a field looks like a code, and leaves it in v.cell.
func (v *survey) isCode(f value.Field) bool {
	if v.lenient {
		f.Text = f.Text[len(keyOf(f)):]
	}
	switch c := v.cell.set(f); {
	case c.form == AsList && v.Separator == records.WholeLine && !value.IsBracketed(c.Digits):
		return false // these are columns
	case c.form == AsBase64 && v.lenient:
		m := meaningOf(string(c.Digits))
		isName := m == aCode || m.namesRows() && countIn(c.Digits, '0', '9') == 0
		return !isName && (c.likeness >= likeRandomID || v.codeRows > 0 && v.lengths.at(len(c.Digits)) > 0)
	default:
		return c.likeness >= likeBytes
	}
}

// codesIn returns the columns of a row that look like a code, or end enough bits to make one.
func (v *survey) codesIn(r *records.Row) (columns []int) {
	run := 0
	for i, f := range r.Fields {
		if run++; !isBit(f.Text) {
			run = 0
		}
		if run >= fewestBits || v.isCode(f) {
			columns = append(columns, i)
		}
	}
	return columns
}

func isBit(s []byte) bool {
	n, ok := value.Small(s)
	return ok && -1 <= n && n <= 1
}

func takeSurvey(w *text.Window, sep records.Separator, lenient bool) *survey {
	const maxRows, maxBytes, maxFields = 1000, 4 << 20, 1 << 16
	v := &survey{Separator: sep, lenient: lenient, codeColumn: NoColumn}
	var widths, codeWidths, topWidths histogram
	sample, fields := w.Sample(), 0
	for r := range sep.Rows(sample) {
		codes := v.codesIn(r)
		switch {
		case r.Err != nil, r.IsComment && (codes == nil || !lenient && !isLabelled(r)):
			continue
		case codes != nil:
			codeWidths.add(len(r.Fields))
		case v.codes == nil:
			if topWidths.add(len(r.Fields)); r.Raw[0] == '"' {
				topWidths.add(len(r.Fields) + 1) // R has no heading above its row names
			}
		}
		v.add(r, codes)
		widths.add(len(r.Fields))
		if fields += len(r.Fields); v.rows == maxRows || v.rows > 2 && (fields > maxFields || len(w.Text)-len(sample.Text) > maxBytes) {
			break
		}
	}
	if v.fields = widths.mode(); v.codes != nil {
		v.fields, v.codeColumn = codeWidths.mode(), v.codes.mode()
		v.codeRows, v.header = v.codes.at(v.codeColumn), topWidths.at(v.fields) > 0
	}
	v.regular = widths.at(v.fields)
	return v
}

func (v *survey) add(r *records.Row, codes []int) {
	v.rows, v.widest, v.manyCodes = v.rows+1, max(v.widest, r.Filled()), v.manyCodes || len(codes) > 1
	for _, i := range codes {
		t := r.Fields[i].Token()
		if v.codes.add(i); !r.IsComment {
			v.lengths.add(len(t.Digits))
		}
		v.padded = v.padded || t.Shape == value.Other || bytes.HasPrefix(t.Digits, []byte("0"))
		v.lastCodes += one(i == len(r.Fields)-1)
	}
	keys := 0
	for _, f := range r.Fields {
		keys += min(records.KeyLength(f.Text), 1)
		if t := f.Token(); t.IsNumber() && !r.IsComment {
			v.numbers.add(len(t.Digits))
		}
	}
	v.keyed += one(keys > 1)
	v.quoted += one(quotedLabel.Match(r.Raw) && !bytes.HasPrefix(r.At(0).Text, []byte(`"`)))
}

var quotedLabel = regexp.MustCompile(`^(-?[[:xdigit:]xX]+ )?"`)

func (v *survey) hasCodesIn(column int) bool {
	return v.codeRows > 0 && 2*v.codes.at(column) >= v.codeRows
}

func (v *survey) nearlyAll(rows int) bool { return 10*rows > 9*v.rows }

// A contest is a separator against the best of those before it.
type contest struct{ best, next *survey }

// separators are tried in turn. Those least likely to be in a label come first, and keep a tie.
var separators = []records.Separator{'\t', ';', ',', '|', records.Spaces}

// separatorRules say whether the next separator wins.
var separatorRules = []rule[contest, bool]{
	{"it splits nothing", func(c contest) bool { return c.next.fields < 2 }, false},
	{"spaces that only follow the other's marks", func(c contest) bool {
		return !c.next.Separator.IsByte() && c.best.fields > 1 && 2*c.best.codeRows > c.next.codeRows
	}, false},
	{"it lines up more codes", func(c contest) bool { return c.next.codeRows > c.best.codeRows }, true},
	{"the other lines up as many", func(c contest) bool { return c.best.codeRows > 0 }, false},
	{"it is the first to split most rows alike", func(c contest) bool { return c.best.fields < 2 && 2*c.next.regular > c.next.rows }, true},
}

// spaceRules tell columns from the lines of tools such as sha1sum, where all
// that follows or precedes the code is one label.
var spaceRules = []rule[*survey, records.Separator]{
	{"key=value", func(v *survey) bool { return 2*v.keyed > v.rows }, records.BeforeKeys},
	{"columns under a header", func(v *survey) bool { return v.header && 10*v.regular > 9*(v.rows-1) }, records.Spaces},
	{"columns of codes or bits", func(v *survey) bool {
		return v.manyCodes && (v.nearlyAll(v.regular) || len(v.codes) > fewestBits)
	}, records.Spaces},
	{"labels in quotes", func(v *survey) bool { return v.nearlyAll(v.regular) && v.fields > 2 && v.nearlyAll(v.quoted) }, records.Spaces},
	{"a code, then a label", func(v *survey) bool { return v.codeColumn == 0 && v.codeRows >= v.lastCodes }, records.FirstSpace},
	{"a label, then a code", func(v *survey) bool { return v.lastCodes > 0 && v.lastCodes >= v.codeRows }, records.LastSpace},
	{"anything else", nil, records.Spaces},
}

// chooseSeparator returns the survey of the separator that fits best.
func (j *Judge) chooseSeparator(w *text.Window) *survey {
	strict := j.bestSurvey(w, false)
	if 2*strict.codeRows > strict.rows {
		return strict
	}
	// Codes that are all in comments count only if little else is there.
	if v := j.bestSurvey(w, true); v.codeRows > 2*strict.codeRows && (v.lengths != nil || 2*v.codeRows > v.rows) {
		return v
	}
	return strict
}

func (j *Judge) bestSurvey(w *text.Window, lenient bool) *survey {
	column, _ := strconv.Atoi(j.Column)
	id, _ := strconv.Atoi(j.ID)
	best := takeSurvey(w, records.WholeLine, lenient)
	for _, sep := range separators {
		next := takeSurvey(w, sep, lenient)
		if sep == records.Spaces && max(column, id) <= 2 {
			next = takeSurvey(w, decide(spaceRules, next), lenient)
		}
		if decide(separatorRules, contest{best, next}) {
			best = next
		}
	}
	return best
}
