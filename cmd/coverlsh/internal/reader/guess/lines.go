package guess

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// lines is the table of plain lines, CSV, TSV and the like.
type lines struct {
	*survey
	skip      int // the lines above the data
	header    []string
	rawHeader []byte
	keys      records.Keys
	firstRow  int // the line of the first that is no comment, once it is known
	quotes    quoteParity
	comments
}

func (l *lines) fork() table {
	l.comments = comments{}
	l.cell = cell{} // which also lets go of the sample
	survey := *l.survey
	fork := *l
	fork.survey = &survey
	return &fork
}

func (l *lines) merge(fork table) { l.comments.add(&fork.(*lines).comments) }

func (l *lines) likelyEnd(lines []byte) int { return l.quotes.likelyEnd(lines, l.Separator) }

func (j *Judge) layOutLines(w *text.Window) (t table, format string, err error) {
	l := &lines{survey: j.chooseSeparator(w)}
	if err := j.findHeader(l, w); err != nil {
		return nil, "", err
	}
	if format = "text, " + l.Separator.String(); l.header != nil {
		format += ", with a header"
	} else if l.keys = l.findKeys(w); l.keys != nil {
		format += ", as key=value"
		for _, key := range l.keys {
			l.header = append(l.header, strings.TrimSuffix(key, "="))
		}
	}
	return l, format, nil
}

func (l *lines) names() []string { return l.header }

// keyOf returns the "key=" of a field, unless that is padded base64.
func keyOf(f value.Field) []byte {
	if n := records.KeyLength(f.Text); n < len(f.Text) && f.Text[n] != '=' {
		return f.Text[:n]
	}
	return nil
}

// findKeys returns the keys of the first row that most rows have. One by itself may
// be part of a label, and so may that of a path like "year=2020/a.jpg".
func (l *lines) findKeys(w *text.Window) (keys records.Keys) {
	const maxRows = 100
	rows, counts := 0, map[string]int{}
	for r := range l.content(w.Sample()) {
		for i, f := range r.Fields {
			key := string(keyOf(f))
			counts[strings.ToLower(string(f.Text[:records.KeyLength(f.Text)]))]++
			if !l.lenient && i != l.codeColumn && !meaningOf(key).namesRows() && bytes.IndexByte(f.Text, '/') >= 0 {
				key = ""
			}
			if rows == 0 {
				keys = append(keys, key)
			}
		}
		if rows++; rows == maxRows {
			break
		}
	}
	found, ofCodes := 0, false
	for i, key := range keys {
		if key == "" || 2*counts[strings.ToLower(key)] <= rows {
			keys[i] = ""
		} else {
			found, ofCodes = found+1, ofCodes || meaningOf(key) == aCode || i == l.codeColumn
		}
	}
	if found < 2 && !ofCodes {
		return nil
	}
	return keys
}

func (l *lines) rows(w *text.Window) iter.Seq[*records.Row] {
	return func(yield func(*records.Row) bool) {
		limit, others := max(l.fields, len(l.header), 1), "the others have"
		if l.codeColumn == NoColumn && l.rawHeader != nil {
			// Nothing shows that a short value under a heading is the whole code.
			limit, others = len(l.header), "the header has"
		}
		var spare []value.Field
		for r := range l.content(w) {
			switch n := r.Filled(); {
			case bytes.Equal(r.Raw, l.rawHeader):
				continue // files were joined
			case r.Err != nil:
			case n > limit:
				r.Err = fmt.Errorf("the row has %d fields where %s %d; a value that holds the separator needs quotes", n, others, limit)
			case l.keys != nil:
				spare, r.Fields = r.Fields, l.keys.Cut(spare[:0], r.Fields)
			case len(r.Fields) <= l.codeColumn && (l.Separator.IsByte() || l.codesIn(r) != nil):
				r.Err = fmt.Errorf("the code is missing: the row ends before column %d", l.codeColumn+1)
			}
			if r.Err != nil {
				r.Fields = r.Fields[:0]
			}
			if r.Fields = r.Fields[:min(len(r.Fields), limit)]; !yield(r) {
				return
			}
		}
	}
}

// content yields the rows below l.skip that are neither comments nor decoration.
func (l *lines) content(w *text.Window) iter.Seq[*records.Row] {
	return func(yield func(*records.Row) bool) {
		l.comments = comments{}
		for r := range l.Separator.Rows(w) {
			kind := plainRow
			if r.IsComment {
				kind = decide(commentRules, comment{l, r, l.skip > 0 || 0 < l.firstRow && l.firstRow < r.Line})
				l.comments[kind].Add(r.Line)
			}
			if kind < plainRow || r.Line <= l.skip || isDecoration(r.Raw) {
				continue
			}
			if r.LastLine > r.Line && slices.ContainsFunc(r.Fields, l.hasRowInside) {
				l.comments[joinedRows].Add(r.Line)
			}
			l.firstRow = cmp.Or(l.firstRow, r.Line)
			if !yield(r) {
				return
			}
		}
	}
}

// decoration matches the ruled lines of Markdown and database shells, the count
// with which those end a table, and the "sep=;" that tells Excel how to split a file.
var decoration = regexp.MustCompile(`^([-=+|:][-=+|: \t]{4,}|\(\d+ rows?( affected)?\)|\d+ rows? in set \([\d.,]+ sec\)|sep=.)$`)

func isDecoration(line []byte) bool {
	isLikely := line[len(line)-1] == ')' || len(line) == len("sep=;") || strings.IndexByte("-=+|:", line[0]) >= 0 && !value.IsHex(line[len(line)-1:])
	return isLikely && decoration.Match(line) // the pattern is too slow for every row
}

// A Count counts the lines that have something in common.
type Count struct{ N, First int }

// Add counts a line.
func (c *Count) Add(line int) {
	if c.N++; c.N == 1 {
		c.First = line
	}
}

// Merge adds a count of later lines.
func (c *Count) Merge(later Count) {
	if c.N == 0 {
		c.First = later.First
	}
	c.N += later.N
}

func (c Count) warn(j *Judge, warning string) {
	if c.N == 1 {
		j.Warn("%s: line %d", warning, c.First)
	} else if c.N > 1 {
		j.Warn("%s: %d lines, from line %d on", warning, c.N, c.First)
	}
}

// A lineKind says whether a line is data, as those from plainRow on are.
type lineKind uint8

const (
	remark lineKind = iota
	codeInRemark
	otherType // in the header of an FPS file that has been joined to another
	plainRow
	doubtfulRow // or else one that someone has commented out
	joinedRows
)

// comments counts the lines that may not have been meant as they are read.
type comments [joinedRows + 1]Count

var lineWarnings = [...]string{
	codeInRemark: "what starts like a comment is left out, though it may hold a code",
	otherType:    "#type changes, and similarities between kinds of fingerprint mean nothing",
	doubtfulRow:  "what starts like a comment but has a code in its place is read as a row",
	joinedRows:   "a quoted field runs over a line end and holds a code, so a stray quote may have joined rows",
}

func (c *comments) warn(j *Judge) {
	for kind, warning := range lineWarnings {
		if warning != "" {
			c[kind].warn(j, warning)
		}
	}
}

func (c *comments) add(later *comments) {
	for kind := range c {
		c[kind].Merge(later[kind])
	}
}

// A comment is a row that starts like one.
type comment struct {
	*lines
	row     *records.Row
	started bool // a header or a row of data precedes it
}

var commentRules = []rule[comment, lineKind]{
	{"a code or a bit after the mark, where the others have theirs", comment.startsWithCode, codeInRemark},
	{"a label and a code", func(c comment) bool { return c.hasCodeInPlace() && isLabelled(c.row) }, plainRow},
	{"like the rows", comment.isLikeRows, doubtfulRow},
	{"a code elsewhere", func(c comment) bool { return c.hasCodeWord(c.row.Raw) }, codeInRemark},
	{"a number among codes of no fixed length", func(c comment) bool { return len(c.lengths) != 1 && c.numbersInPlace() != nil }, codeInRemark},
}

// isLabelled reports whether a label directly follows the mark, as in "#1.jpg" or "//server/a.jpg".
func isLabelled(r *records.Row) bool { return len(r.Fields) > 1 && labelStart.Match(r.Raw) }

var labelStart = regexp.MustCompile(`^(#|//)[^ \t#]`)

// startsWithCode is false beside a long number, which is the likelier code.
func (c comment) startsWithCode() bool {
	first := value.Field{Text: bytes.TrimLeft(c.row.At(0).Text, "#/")}
	return c.hasCodeInPlace() && likenessOf(c.row.Fields[c.codeColumn]) < likeCode &&
		(c.hasCodesIn(0) && c.isCode(first) || c.hasCodesIn(fewestBits-1) && isBit(first.Text))
}

// hasCodeInPlace also accepts a number as long as the others, since hex may lack a letter.
func (c comment) hasCodeInPlace() bool {
	if c.codeColumn <= 0 || len(c.row.Fields) != c.fields {
		return false
	}
	t := c.row.Fields[c.codeColumn].Token()
	return slices.Contains(c.codesIn(c.row), c.codeColumn) || t.IsNumber() && c.lengths.at(len(t.Digits)) > 0
}

// numbersInPlace returns the numbers that stand where a code may. Between spaces,
// a remark has the right number of words too easily.
func (c comment) numbersInPlace() (numbers []value.Token) {
	for i, f := range c.row.Fields {
		if t := f.Token(); t.IsNumber() && i > 0 && (c.codeColumn == NoColumn || i == c.codeColumn && (t.IsDecimal() || len(t.Digits) > 1)) {
			numbers = append(numbers, t)
		}
	}
	if len(c.row.Fields) != c.fields || !c.Separator.IsByte() && !isLabelled(c.row) && len(numbers) < fewestBits {
		return nil
	}
	return numbers
}

func (c comment) isLikeRows() bool {
	if c.codeColumn != NoColumn {
		return c.hasCodeInPlace() && c.isUsualLength(c.row.Fields[c.codeColumn])
	}
	return c.started && slices.ContainsFunc(c.numbersInPlace(), func(t value.Token) bool {
		return (t.Shape != value.Lettered || len(t.Digits) > 1) && (c.numbers == nil || c.numbers.at(len(t.Digits)) > 0)
	})
}

func (v *survey) isUsualLength(f value.Field) bool {
	digits := f.Token().Digits
	return v.lengths == nil || v.lengths.between(len(digits)-droppedBits/4, len(digits)+droppedBits/4) > 0 || value.IsBracketed(digits)
}

func (v *survey) hasCodeWord(s []byte) bool {
	words := bytes.FieldsFunc(s, func(r rune) bool { return strings.ContainsRune(" \t\r\n,;|#", r) })
	return slices.ContainsFunc(words, func(word []byte) bool {
		f := value.Field{Text: bytes.TrimPrefix(word, []byte("//"))}
		return v.isCode(f) && v.isUsualLength(f)
	})
}

// hasRowInside reports whether the first line of a field ends in a separator and a code.
func (l *lines) hasRowInside(f value.Field) bool {
	line, rest := text.CutLine(f.Text)
	i := bytes.IndexByte(line, byte(l.Separator))
	return rest != nil && (i >= 0 && l.hasCodeWord(line[i:]) || l.codeColumn == 0 && l.hasCodeWord(rest))
}
