package guess

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/value"
)

// A survey is what the first rows look like under one separator.
type survey struct {
	Separator records.Separator
	// A broad survey also knows codes in base64, in brackets, after a key and in
	// comments.
	// Other text passes for those more easily, so it is the second to be tried.
	broad bool

	rows         int
	fields       int       // the commonest number of fields
	regular      int       // rows that have that many
	codeColumn   int       // the column that most often looks like a code, or NoColumn
	codeRows     int       // rows in which it does
	lengths      histogram // of the codes outside comments, if there are any
	commented    histogram // of those in comments
	shortLengths histogram // of the numbers in rows that have no code
	lastCodes    int       // rows whose last field looks like a code
	numbers      int       // bits and bytes, in all the rows
	quoted       int       // rows whose first field, or the one after a number, is in quotes
	keyed        int       // rows that have two fields of key=value
	manyCodes    bool      // some row has two fields that look like codes
	header       bool      // a row of that many fields precedes the first code
	allCommented bool      // no code is outside a comment
	padded       bool      // some value that looks like a code has a leading zero
}

// fewestBits is how many numbers side by side may be the bits or bytes of a code.
const fewestBits = 8

// isCode reports whether a field looks like a code, and returns its digits.
func (v *survey) isCode(f value.Field) (digits []byte, ok bool) {
	if t := f.Token(); t.LooksLikeCode() || !v.broad {
		return t.Digits, t.LooksLikeCode()
	}
	if n := records.KeyLength(f.Text); n > 0 && n < len(f.Text) && f.Text[n] != '=' {
		f.Text = f.Text[n:]
	}
	t := f.Token()
	if t.LooksLikeCode() {
		return t.Digits, true
	}
	var list value.List
	if t.Shape == value.Other && list.ParseBase64(t.Digits) {
		var letters base64Tally
		letters.add(t.Digits)
		isLikeOthers := v.codeRows > 0 && v.lengths.at(len(t.Digits)) > 0 // once the survey is done
		return t.Digits, (letters.mayBeCode() || isLikeOthers) && !isKnownName(string(t.Digits))
	}
	return t.Digits, value.IsBracketed(t.Digits) && list.Parse(t.Digits) && looksLikeCode(&list)
}

func (v *survey) hasCode(r *records.Row) bool {
	return slices.ContainsFunc(r.Fields, func(f value.Field) bool { _, ok := v.isCode(f); return ok })
}

// countSmall counts the bits and bytes in a row, those in lists included.
func (v *survey) countSmall(r *records.Row) (n int) {
	var list value.List
	for _, f := range r.Fields {
		if _, ok := value.Small(f.Text); ok {
			n++
		} else if v.Separator != records.WholeLine && list.Parse(f.Text) {
			n += len(list.Elements)
		}
	}
	return n
}

func (v *survey) isNumericRow(r *records.Row) bool {
	return len(r.Fields) > 2*fewestBits && 2*v.countSmall(r) > len(r.Fields)
}

// isNumeric reports whether the rows are mostly many small numbers.
func (v *survey) isNumeric() bool { return v.numbers > 0 && 2*v.numbers >= fewestBits*v.rows }

func takeSurvey(w *text.Window, sep records.Separator, broad bool) *survey {
	const maxRows, maxBytes, maxFields = 1000, 4 << 20, 1 << 16
	v := &survey{Separator: sep, broad: broad, codeColumn: NoColumn}
	var counts, codeCounts, preamble, codes histogram
	sample, fields := w.Sample(), 0
	for r := range sep.Rows(sample) {
		isTable := r.IsComment && v.isNumericRow(r)
		if r.IsComment && !isLabelled(r) && !broad && !isTable {
			continue
		}
		found := v.addCodes(r, &codes)
		switch {
		case found > 0:
			codeCounts.add(len(r.Fields))
		case r.IsComment && !isTable:
			continue
		case codes.lengths() == nil:
			preamble.add(len(r.Fields))
			if sep == records.Spaces && r.Raw[0] == '"' {
				preamble.add(len(r.Fields) + 1) // R has no heading above its row names
			}
		}
		v.addRow(r, found)
		counts.add(len(r.Fields))
		if fields += len(r.Fields); v.rows == maxRows || v.rows > 2 && (fields > maxFields || len(w.Text)-len(sample.Text) > maxBytes) {
			break
		}
	}
	v.fields = counts.mode()
	if codes.lengths() != nil {
		v.fields, v.codeColumn = codeCounts.mode(), codes.mode()
		v.codeRows, v.header = codes.at(v.codeColumn), preamble.at(v.fields) > 0
	}
	v.regular = counts.at(v.fields)
	if v.allCommented = v.lengths.lengths() == nil; v.allCommented {
		v.lengths = v.commented
	}
	return v
}

// addCodes counts the fields of a row that look like codes, by their column.
func (v *survey) addCodes(r *records.Row, codes *histogram) (found int) {
	for i, f := range r.Fields {
		digits, ok := v.isCode(f)
		if !ok {
			continue
		}
		codes.add(i)
		found++
		if v.padded = v.padded || digits[0] == '0'; r.IsComment {
			v.commented.add(len(digits))
		} else {
			v.lengths.add(len(digits))
		}
		if i == len(r.Fields)-1 {
			v.lastCodes++
		}
	}
	return found
}

func (v *survey) addRow(r *records.Row, codes int) {
	v.rows++
	v.manyCodes = v.manyCodes || codes > 1
	v.numbers += v.countSmall(r)
	_, second, _ := bytes.Cut(r.Raw, []byte(" "))
	if r.Raw[0] == '"' && !bytes.HasPrefix(r.At(0).Text, []byte(`"`)) || codes > 0 && r.Fields[0].Token().IsNumber() && bytes.HasPrefix(second, []byte(`"`)) {
		v.quoted++
	}
	keys := 0
	for _, f := range r.Fields {
		keys += min(records.KeyLength(f.Text), 1)
		if t := f.Token(); codes == 0 && !r.IsComment && t.IsNumber() {
			v.shortLengths.add(len(t.Digits))
		}
	}
	if keys > 1 {
		v.keyed++
	}
}

// A contest is a separator against the best of those before it.
type contest struct{ best, next *survey }

// separatorRules say whether the next separator wins. Those that are least likely
// to be part of a label come first, and keep a tie.
var separatorRules = []rule[contest, bool]{
	{func(c contest) bool { return c.next.fields < 2 }, false},
	// Spaces also follow commas, and fill the rows that the other misses.
	{func(c contest) bool {
		return !c.next.Separator.IsByte() && c.best.fields > 1 && 2*c.best.codeRows > c.next.codeRows
	}, false},
	// It lines up more codes in one column.
	{func(c contest) bool { return c.next.codeRows > c.best.codeRows }, true},
	{func(c contest) bool { return c.best.codeRows > 0 }, false},
	// Nothing looks like a code, and it is the first to split most rows alike.
	{func(c contest) bool { return c.best.fields < 2 && 2*c.next.regular > c.next.rows }, true},
	// Or it is the one that parts a column for each bit.
	{func(c contest) bool { return c.next.isNumeric() && c.next.numericScore() > c.best.numericScore() }, true},
}

// numericScore is the numbers in a row, and a little more if the heading
// splits alike. Spaces also part the numbers in a label, so they need many more.
func (v *survey) numericScore() float64 {
	score := float64(v.numbers) / float64(max(v.rows, 1))
	if v.regular == v.rows {
		score *= 1.1
	}
	if !v.Separator.IsByte() {
		score /= 2
	}
	return score
}

// spaceRules tell columns from the lines of tools such as sha1sum, where all
// that follows or precedes the code is one label.
var spaceRules = []rule[*survey, records.Separator]{
	{func(v *survey) bool { return v.fields < 2 }, records.Spaces},
	{func(v *survey) bool { return 2*v.keyed > v.rows }, records.BeforeKeys},
	{func(v *survey) bool { return v.header && 10*v.regular > 9*(v.rows-1) }, records.Spaces},
	{func(v *survey) bool {
		return 10*v.regular > 9*v.rows && (v.manyCodes || v.fields > fewestBits && v.isNumeric() || v.fields > 2 && 10*v.quoted > 9*v.rows)
	}, records.Spaces},
	{func(v *survey) bool { return v.codeColumn == 0 && v.codeRows >= v.lastCodes }, records.FirstSpace},
	{func(v *survey) bool { return v.lastCodes > 0 && v.lastCodes >= v.codeRows }, records.LastSpace},
	{func(*survey) bool { return true }, records.Spaces},
}

// chooseSeparator returns the survey of the separator that fits best.
func (j *Judge) chooseSeparator(w *text.Window) *survey {
	best := j.bestSurvey(w, false)
	if 2*best.codeRows > best.rows || best.fields > 2*fewestBits && best.isNumeric() {
		return best
	}
	// Codes that are all in comments count only if little else is there.
	if broad := j.bestSurvey(w, true); broad.codeRows > 2*best.codeRows && (!broad.allCommented || 2*broad.codeRows > broad.rows) {
		return broad
	}
	return best
}

func (j *Judge) bestSurvey(w *text.Window, broad bool) *survey {
	column, _ := strconv.Atoi(j.Column)
	id, _ := strconv.Atoi(j.ID)
	best := takeSurvey(w, records.WholeLine, broad)
	for _, sep := range []records.Separator{'\t', ';', ',', '|', records.Spaces} {
		next := takeSurvey(w, sep, broad)
		if sep == records.Spaces && max(column, id) <= 2 {
			if sep = decide(spaceRules, next); sep != records.Spaces {
				next = takeSurvey(w, sep, broad)
			}
		}
		if decide(separatorRules, contest{best, next}) {
			best = next
		}
	}
	return best
}
