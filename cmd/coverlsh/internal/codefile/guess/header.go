package guess

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A heading is a row above the first that holds a code.
type heading struct {
	names          []string
	raw            []byte
	line, lastLine int
	numbered       bool // it has a family of names, as over a column for each bit
	data           bool // it may as well be a row with a bad or short code
}

func names(r *records.Row) (names []string) {
	for _, f := range r.Fields[:r.Filled()] {
		name, _ := text.ToUTF8(value.Unwrap(f.Text))
		names = append(names, string(name))
	}
	return names
}

func (l *lines) newHeading(r *records.Row) heading {
	h := heading{names: names(r), raw: bytes.Clone(r.Raw), line: r.Line, lastLine: r.LastLine}
	h.numbered = slices.ContainsFunc(families(h.names), func(f family) bool { return 2*(f.last-f.first+1) > min(len(h.names), 4*fewestBits) })
	h.data = !h.numbered && decide(dataRules, l.newTopRow(r))
	return h
}

// findHeader finds the header, if any, and skips it and the titles above it. A
// bad first row must not pass for either, so rows that no known column name
// vouches for are left out only with a warning.
func (j *Judge) findHeader(l *lines, w *text.Window) error {
	const maxHeadings = 50
	isWanted := func(name string) bool { return isCodeName(name) || j.Column != "" && strings.EqualFold(name, j.Column) }
	var headings []heading
	hasData := false
	for r := range l.content(w.Sample()) {
		if len(headings) == 0 && j.skipColumnNumbers(l, r) {
			return nil
		}
		hasData = r.Err != nil || l.hasCode(r)
		if len(headings) > 0 {
			l.align(&headings[len(headings)-1], r, isWanted)
		}
		if hasData || len(headings) == maxHeadings {
			break
		}
		headings = append(headings, l.newHeading(r))
	}

	isData := func(h heading) bool { return h.data }
	at := l.lastVouched(headings, isWanted)
	if at < 0 {
		if i := slices.IndexFunc(headings, isData); i >= 0 {
			headings, hasData = headings[:i], true
		}
		if len(headings) == 0 {
			return nil
		}
		at = slices.IndexFunc(headings, func(h heading) bool { return l.spans(h) && slices.ContainsFunc(h.names, isKnownName) })
	}
	switch {
	case !hasData && (at < 0 || at == len(headings)-1 && !l.isEmptyTable(headings)):
		return fmt.Errorf("there is text, but %w in hex, decimal, bits or base64", errNoCodes)
	case at < 0:
		// With no row as wide as the data, all of them are titles.
		if at = slices.IndexFunc(headings, l.spans); at < 0 || l.fields == 1 {
			at = len(headings) - 1
		}
		if at == 0 {
			j.Warn("line %d, %s, is taken for a heading", headings[0].line, text.Quote(headings[0].raw))
		} else {
			j.Warn("lines %d to %d, from %s on, are taken for headings", headings[0].line, headings[at].line, text.Quote(headings[0].raw))
		}
	}
	h := headings[at]
	if l.skip = h.lastLine; l.spans(h) {
		l.header, l.rawHeader = h.names, h.raw
	}
	return nil
}

// isEmptyTable tells a header with no rows under it from lines that merely have
// a word such as "hash" in them.
func (l *lines) isEmptyTable(headings []heading) bool {
	last := headings[len(headings)-1]
	for _, h := range headings {
		if h.data || len(h.names) >= len(last.names) && !bytes.Equal(h.raw, last.raw) {
			return false
		}
	}
	return !slices.ContainsFunc(last.names, func(name string) bool {
		return strings.ContainsAny(name, "<>{}") || !l.Separator.IsByte() && !isKnownName(name) && meaningOf(name) == unknown
	})
}

// skipColumnNumbers skips the header that pandas writes for columns without
// names, such as "0,1" or ",0", and reports whether the first row is that.
func (j *Judge) skipColumnNumbers(l *lines, r *records.Row) bool {
	if l.codeColumn == NoColumn || r.Err != nil || len(r.Fields) != l.fields || l.fields > 4*fewestBits {
		return false
	}
	numbers, hasIndex := r.Fields, len(r.Fields[0].Text) == 0
	if hasIndex {
		numbers = numbers[1:]
	}
	for i, number := range numbers {
		if string(number.Text) != strconv.Itoa(i) {
			return false
		}
	}
	switch {
	case l.fields == 1 && !l.padded && !l.broad:
		// A blank image has this hash, and a sorted list starts with it.
		j.Warn("line %d, \"0\", is taken for a code; if it is the header that pandas writes, remove it", r.Line)
		return false
	case !hasIndex:
		j.Warn("line %d, %s, is taken for a heading", r.Line, text.Quote(r.Raw))
	}
	l.skip = r.LastLine
	return true
}

// align makes room for the row names that R writes first, under no heading, if
// that puts more of the wanted names above codes in the row below.
func (l *lines) align(h *heading, below *records.Row, isWanted func(string) bool) {
	// A title such as "Photo hashes" must not pass for names; R quotes its own.
	if len(h.names)+1 != len(below.Fields) || h.numbered && len(h.names) == below.Filled() || len(h.names) < 2 && h.raw[0] != '"' {
		return
	}
	fitting := func(fields []value.Field) (n int) {
		for i, name := range h.names {
			_, isBit := value.Small(fields[i].Text)
			if _, isCode := l.isCode(fields[i]); isCode && isWanted(name) || isBit && h.numbered {
				n++
			}
		}
		return n
	}
	if shifted, inPlace := fitting(below.Fields[1:]), fitting(below.Fields); shifted > inPlace || h.numbered && shifted == inPlace {
		h.names = slices.Insert(h.names, 0, "")
	}
}

// lastVouched returns the last heading that spans the data and names the codes.
// Titles above it may well have the same words, and a number or two.
func (l *lines) lastVouched(headings []heading, isWanted func(string) bool) int {
	at, data := -1, 0
	for i, h := range headings {
		switch {
		case h.data && (at >= 0 || data == 2 || l.fields == 1):
			return at
		case h.data:
			data++
		case l.spans(h) && (h.numbered || slices.ContainsFunc(h.names, isWanted)) && !slices.ContainsFunc(h.names, isComplaint):
			at = i
		}
	}
	return at
}

// spans reports whether a heading has a name for the code column and another.
func (l *lines) spans(h heading) bool { return len(h.names) >= max(min(l.fields, 2), l.codeColumn+1) }

// A topRow is a row near the top in which nothing looks like a code.
type topRow struct {
	*lines
	row             *records.Row
	code            value.Token // what stands where the code should
	values, numbers int
	hasID           bool
}

func (l *lines) newTopRow(r *records.Row) topRow {
	t := topRow{lines: l, row: r, code: r.At(max(l.codeColumn, 0)).Token()}
	for _, f := range r.Fields {
		token := value.Field{Text: f.Text[records.KeyLength(f.Text):]}.Token()
		if token.Shape != value.Missing {
			t.values++
		}
		if token.IsNumber() && (l.fields == 1 || bytes.ContainsAny(token.Digits, "0123456789")) {
			t.numbers++
		}
	}
	t.hasID = t.numbers > 0 || l.fields > 1 && slices.ContainsFunc(r.Fields, looksLikePath)
	return t
}

// dataRules say whether such a row is data, with a short or bad code.
var dataRules = []rule[topRow, bool]{
	// In a table of small numbers, data has its share of them.
	{func(t topRow) bool { return t.isNumeric() && 2*t.countSmall(t.row)*t.survey.rows > t.survey.numbers }, true},
	{func(t topRow) bool {
		return t.isNumeric() && t.codeColumn == NoColumn && len(t.row.Fields) >= fewestBits
	}, false},
	// Where no code is long enough to be told by its looks, any number may be one.
	{func(t topRow) bool {
		last := len(t.row.Fields) - 1
		return t.codeColumn == NoColumn && (t.numbers > 0 || t.values == 0 || last > 0 && t.row.Fields[last].Token().IsNumber())
	}, true},
	{func(t topRow) bool { return t.codeColumn == NoColumn || len(t.row.Fields) < t.fields }, false},
	// An empty code counts only beside an id: a spreadsheet fills a title out with empty fields.
	{func(t topRow) bool { return t.code.Shape == value.Missing && (len(t.code.Digits) > 0 || t.hasID) }, true},
	{func(t topRow) bool {
		return t.code.Shape != value.Missing && t.code.Shape != value.Other && t.numbers > 0
	}, true},
	{func(t topRow) bool {
		return t.code.Shape != value.Other || isKnownName(string(t.code.Digits)) && !isMostlyHex(t.code.Digits)
	}, false},
	// A damaged code, or a list that is too plain to look like one.
	{func(t topRow) bool { return isMostlyHex(t.code.Digits) || len(t.row.Fields) == t.fields && t.hasID }, true},
	{func(t topRow) bool { return t.broad && value.IsBracketed(t.code.Digits) }, true},
}

// looksLikePath reports whether a value ends in a file extension and has no space.
func looksLikePath(f value.Field) bool {
	dot := bytes.LastIndexByte(f.Text, '.')
	return dot > 0 && dot < len(f.Text)-1 && dot >= len(f.Text)-5 && bytes.IndexByte(f.Text, ' ') < 0
}

// isMostlyHex recognizes a damaged code.
func isMostlyHex(s []byte) bool {
	n := 0
	for _, c := range s {
		if codeconv.IsHex(c) {
			n++
		}
	}
	return n >= value.TellingHexDigits && 4*n >= 3*len(s) && bytes.IndexByte(s, ' ') < 0
}
