package guess

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A topRow is a row above the first that looks to have a code.
type topRow struct {
	*lines
	row    *records.Row // valid only while it is judged
	wanted string       // by -column
	names  []string
	code   value.Token // what stands where the code should

	raw            []byte
	line, lastLine int
	kind           topKind
	isLoneName     bool // it names the one column after R's row names, unless it is a title
}

// A topKind is what such a row is. From title on, each is likelier to be the header.
type topKind uint8

const (
	dataRow topKind = iota // with a short or bad code
	zeroRow                // or else the header that pandas writes for a lone column
	title
	unknownNames
	columnNumbers // as pandas writes for columns without names
	indexedNumbers
	knownNames
	codeNames
)

// topRules must not let a bad first row pass for a heading.
var topRules = []rule[*topRow, topKind]{
	{"0 above codes without leading zeros", func(t *topRow) bool { return t.fields == 1 && t.countsFrom(0) && !t.padded }, zeroRow},
	{"0, 1, 2", func(t *topRow) bool { return t.countsFrom(0) }, columnNumbers},
	{"0, 1, 2 after an index", func(t *topRow) bool { return t.countsFrom(1) }, indexedNumbers},
	{"numbered names", func(t *topRow) bool { return t.family() != nil }, codeNames},

	{"a number, where no code is long enough to tell", func(t *topRow) bool {
		return t.codeColumn == NoColumn && (t.hasNumbers() || !slices.ContainsFunc(t.row.Fields, isPresent) || t.endsInHex())
	}, dataRow},
	// A spreadsheet fills a title out with empty fields.
	{"a null, or no code beside an id", func(t *topRow) bool {
		return t.isFull() && t.code.Shape == value.Missing && (len(t.code.Digits) > 0 || t.hasID())
	}, dataRow},
	{"a short code", func(t *topRow) bool { return t.isFull() && t.code.Shape > value.Other && t.hasNumbers() }, dataRow},
	{"a damaged code", func(t *topRow) bool { return t.isFull() && t.code.Shape == value.Other && isMostlyHex(t.code.Digits) }, dataRow},
	{"a plain list", func(t *topRow) bool { return t.isFull() && t.cell.set(value.Field{Text: t.code.Digits}).form == AsList }, dataRow},
	{"other text beside an id", func(t *topRow) bool {
		return t.isFull() && len(t.row.Fields) == t.fields && t.code.Shape == value.Other && !isKnownName(string(t.code.Digits)) && t.hasID()
	}, dataRow},

	{"too few names", func(t *topRow) bool { return !t.spans() }, title},
	{"a name for the codes", func(t *topRow) bool {
		return slices.ContainsFunc(t.names, t.isWanted) && !slices.ContainsFunc(t.names, isComplaint)
	}, codeNames},
	{"a familiar name", func(t *topRow) bool { return slices.ContainsFunc(t.names, isKnownName) }, knownNames},
	{"a name for each column", func(t *topRow) bool { return t.fields > 1 }, unknownNames},
	{"anything else", nil, title},
}

// findHeader finds the header, if any, and skips it and the titles above it.
func (j *Judge) findHeader(l *lines, w *text.Window) error {
	top, hasCode := j.readTop(l, w)
	h := likeliestHeader(top)
	if len(top) > 0 && top[0].kind == zeroRow {
		j.Warn("line %d, \"0\", is taken for a code; if it is the header that pandas writes, remove it", top[0].line)
	}
	switch isLast := h != nil && h == top[len(top)-1]; {
	case h == nil:
		return nil
	case !hasCode && (isLast && !isEmptyTable(top) || h.kind < knownNames && !slices.ContainsFunc(top, (*topRow).isData)):
		return fmt.Errorf("there is text, but %w in hex, decimal, bits or base64", ErrNoCodes)
	case h.kind >= indexedNumbers:
	case h == top[0]:
		j.Warn("line %d, %s, is taken for a heading", h.line, text.Quote(h.raw))
	default:
		j.Warn("lines %d to %d, from %s on, are taken for headings", top[0].line, h.line, text.Quote(top[0].raw))
	}
	if l.skip = h.lastLine; h.spans() && h.kind != columnNumbers && h.kind != indexedNumbers {
		l.header, l.rawHeader = h.names, h.raw
	}
	return nil
}

func (j *Judge) readTop(l *lines, w *text.Window) (top []*topRow, hasCode bool) {
	const maxRows = 50
	for r := range l.content(w.Sample()) {
		if hasCode = r.Err != nil || l.codesIn(r) != nil; hasCode || len(top) == maxRows {
			break
		}
		t := &topRow{lines: l, row: r, wanted: j.Column, code: r.At(max(l.codeColumn, 0)).Token()}
		t.raw, t.line, t.lastLine = bytes.Clone(r.Raw), r.Line, r.LastLine
		for _, f := range r.Fields[:r.Filled()] {
			name, _ := text.ToUTF8(value.Unwrap(f.Text))
			t.names = append(t.names, string(name))
		}
		if t.lacksRowNames() {
			t.names, t.isLoneName = slices.Insert(t.names, 0, ""), len(t.names) == 1
		}
		if t.kind = decide(topRules, t); !t.isData() && len(top) > 0 && top[len(top)-1].isLoneName {
			top[len(top)-1].kind = title // as "Image hashes" is, in quotes
		}
		top = append(top, t)
	}
	return top, hasCode
}

// likeliestHeader returns the best row above the data, or nil. A title may have
// the word "hash" too, and up to two may have a number and look like data.
func likeliestHeader(top []*topRow) (best *topRow) {
	data := 0
	for _, t := range top {
		switch {
		case t.isData():
			if data++; data > 2 || t.fields == 1 || best != nil && best.kind == codeNames {
				return best
			}
		case t.kind == codeNames, data == 0 && (best == nil || best.kind == title || t.kind > best.kind):
			best = t
		}
	}
	return best
}

// isEmptyTable tells a header with no rows from lines that merely have a word such as "hash".
func isEmptyTable(top []*topRow) bool {
	h := top[len(top)-1]
	isRow := func(t *topRow) bool { return t.isData() || len(t.names) >= len(h.names) && !bytes.Equal(t.raw, h.raw) }
	isProse := func(name string) bool {
		return strings.ContainsAny(name, "<>{}") || !h.Separator.IsByte() && meaningOf(name) == unknown
	}
	return !slices.ContainsFunc(top, isRow) && !slices.ContainsFunc(h.names, isProse)
}

// lacksRowNames reports whether the names leave out a first column, as R's do. They
// do if more of them then stand above codes, or as many and they are quoted or numbered.
func (t *topRow) lacksRowNames() bool {
	if len(t.names)+1 != t.fields || len(t.names) == 1 && t.raw[0] != '"' {
		return false
	}
	gain, bits := 0, t.family()
	for i, name := range t.names {
		if t.isWanted(name) || bits != nil && i == bits.last {
			gain += one(t.hasCodesIn(i+1)) - one(t.hasCodesIn(i))
		}
	}
	return gain > 0 || gain == 0 && t.widest == t.fields && (bits != nil || t.raw[0] == '"' && len(t.names) > 1)
}

func (t *topRow) isData() bool { return t.kind < title }

func (t *topRow) isFull() bool { return t.codeColumn != NoColumn && len(t.row.Fields) >= t.fields }

// spans reports whether there is a name for the code column and another.
func (t *topRow) spans() bool { return len(t.names) >= max(min(t.fields, 2), t.codeColumn+1) }

func (t *topRow) isWanted(name string) bool {
	return meaningOf(name) == aCode || t.wanted != "" && strings.EqualFold(name, t.wanted)
}

// countsFrom reports whether so many empty names are followed by the number of each
// column. Over a column for each bit, those are names like any others.
func (t *topRow) countsFrom(empty int) bool {
	for i, f := range t.row.Fields {
		if i < empty && len(f.Text) > 0 || i >= empty && string(f.Text) != strconv.Itoa(i-empty) {
			return false
		}
	}
	areBits := t.fields >= fewestBits && t.lengths.mode() < value.TellingHexDigits
	return t.isFull() && !areBits && t.fields <= 4*fewestBits
}

// family returns the numbered names that make up much of the row, or nil.
func (t *topRow) family() *family {
	for _, f := range families(t.names) {
		if 2*(f.last-f.first+1) >= min(len(t.names), 4*fewestBits) {
			return &f
		}
	}
	return nil
}

// hasNumbers reports whether the row has numbers. Among many names, a few are hex by chance.
func (t *topRow) hasNumbers() bool {
	numbers := where(t.row.Fields, func(f value.Field) bool {
		token := value.Field{Text: f.Text[records.KeyLength(f.Text):]}.Token()
		return token.IsNumber() && (t.fields == 1 || countIn(token.Digits, '0', '9') > 0)
	})
	return len(numbers) > 0 && (len(t.names) < 2*fewestBits || 2*len(numbers) > len(t.names) || t.code.IsDecimal())
}

func (t *topRow) endsInHex() bool {
	last := len(t.row.Fields) - 1
	return 0 < last && last < fewestBits && t.row.Fields[last].Token().IsNumber()
}

func (t *topRow) hasID() bool {
	return t.hasNumbers() || t.fields > 1 && slices.ContainsFunc(t.row.Fields, func(f value.Field) bool { return isPath(f.Text) })
}

func isPresent(f value.Field) bool { return f.Token().Shape != value.Missing }

func isMostlyHex(s []byte) bool {
	n := len(where(s, codeconv.IsHex))
	return n >= value.TellingHexDigits && 4*n >= 3*len(s) && bytes.IndexByte(s, ' ') < 0
}
