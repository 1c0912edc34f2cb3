package guess

import (
	"bytes"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/value"
)

// lines is the table of plain lines, CSV, TSV and the like.
type lines struct {
	*survey
	skip      int // the lines above the data
	header    []string
	rawHeader []byte
	keys      []string // for each column of key=value, its "key="
	comments
}

func (j *Judge) layOutLines(w *text.Window) (t table, format string, err error) {
	l := &lines{survey: j.chooseSeparator(w)}
	if err := j.findHeader(l, w); err != nil {
		return nil, "", err
	}
	if format = "text, " + l.Separator.String(); l.header != nil {
		format += ", with a header"
	} else if l.findKeys(w); l.keys != nil {
		format += ", as key=value"
	}
	return l, format, nil
}

func (l *lines) names() []string {
	if l.keys == nil {
		return l.header
	}
	names := slices.Clone(l.keys)
	for i, key := range names {
		names[i] = key[:max(len(key)-1, 0)]
	}
	return names
}

// findKeys names the columns whose fields are key=value in the first row, and in
// most that follow. One such column by itself may be of labels, and so may one of
// paths like "year=2020/a.jpg".
func (l *lines) findKeys(w *text.Window) {
	const maxRows = 100
	var keys []string
	rows, counts := 0, map[string]int{}
	for r := range l.content(w.Sample()) {
		for i, f := range r.Fields {
			n := records.KeyLength(f.Text)
			if key := string(f.Text[:n]); rows == 0 {
				isPath := !l.broad && i != l.codeColumn && !meaningOf(key).namesRows() && bytes.IndexByte(f.Text, '/') >= 0
				if keys = append(keys, key); isPath || n == len(f.Text) || f.Text[n] == '=' { // or base64
					keys[i] = ""
				}
			}
			counts[strings.ToLower(string(f.Text[:n]))]++
		}
		if rows++; rows == maxRows {
			break
		}
	}
	found, named := 0, false
	for i, key := range keys {
		if key == "" || 2*counts[strings.ToLower(key)] <= rows {
			keys[i] = ""
			continue
		}
		found, named = found+1, named || isCodeName(key) || l.broad && i == l.codeColumn
	}
	if found > 1 || named {
		l.keys = keys
	}
}

func hasKey(f value.Field, key string) bool {
	return len(f.Text) >= len(key) && bytes.EqualFold(f.Text[:len(key)], []byte(key))
}

// cutKeys puts the value of each key in its column, wherever the row has it.
func (l *lines) cutKeys(fields, spare []value.Field) []value.Field {
	for i, key := range l.keys {
		from := i
		if key != "" && (i >= len(fields) || !hasKey(fields[i], key)) {
			from = slices.IndexFunc(fields, func(f value.Field) bool { return hasKey(f, key) })
		}
		var f value.Field
		switch {
		case from >= len(fields):
		case from >= 0:
			f.Text = fields[from].Text[len(key):]
			if last := len(f.Text) - 1; key != "" && last > 0 && f.Text[0] == '"' && f.Text[last] == '"' {
				f.Text = f.Text[1:last]
			}
		case i < len(fields) && records.KeyLength(fields[i].Text) == 0:
			f = fields[i] // the value, without its key
		}
		spare = append(spare, f)
	}
	return spare
}

func (l *lines) rows(w *text.Window) iter.Seq[*records.Row] {
	return func(yield func(*records.Row) bool) {
		limit, others := max(l.fields, len(l.header), len(l.keys), 1), "the others have"
		if l.codeColumn == NoColumn && l.header != nil {
			// Nothing shows that a short value under a heading is the whole code.
			limit, others = len(l.header), "the header has"
		}
		var spare []value.Field
		for r := range l.content(w) {
			if bytes.Equal(r.Raw, l.rawHeader) {
				continue // files were joined
			}
			switch n := r.Filled(); {
			case r.Err != nil:
			case n > limit:
				r.Err = fmt.Errorf("the row has %d fields where %s %d; a value that holds the separator needs quotes", n, others, limit)
			case l.keys != nil:
				spare, r.Fields = r.Fields, l.cutKeys(r.Fields, spare[:0])
			case len(r.Fields) <= l.codeColumn && (l.Separator.IsByte() || l.hasCode(r)):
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

// content yields the rows below l.skip that are not comments, ruled lines or a
// count of rows.
func (l *lines) content(w *text.Window) iter.Seq[*records.Row] {
	return func(yield func(*records.Row) bool) {
		l.comments = comments{}
		started := l.skip > 0
		for r := range l.Separator.Rows(w) {
			if r.IsComment && !l.isData(commentRow{l, r, started}) || r.Line <= l.skip || isRule(r.Raw) || isRowCount(r.Raw) || r.Line == 1 && isSeparatorHint(r.Raw) {
				continue
			}
			if r.LastLine > r.Line && slices.ContainsFunc(r.Fields, l.hasRowInside) {
				l.swallowed.Add(r.Line)
			}
			if started = true; !yield(r) {
				return
			}
		}
	}
}

// A Count counts the lines that have something in common.
type Count struct{ N, First int }

// Add counts a line.
func (c *Count) Add(line int) {
	if c.N++; c.N == 1 {
		c.First = line
	}
}

func (c Count) String() string {
	if c.N == 1 {
		return fmt.Sprintf("line %d", c.First)
	}
	return fmt.Sprintf("%d lines, from line %d on", c.N, c.First)
}

// comments counts the lines that hold a code but may not have been meant as rows.
type comments struct{ taken, leftOut, swallowed Count }

func (c *comments) warn(j *Judge) {
	if c.taken.N > 0 {
		j.Warn("what starts like a comment but has a code in its place is read as a row: %v", c.taken)
	}
	if c.leftOut.N > 0 {
		j.Warn("what starts like a comment is left out, though it may hold a code: %v", c.leftOut)
	}
	if c.swallowed.N > 0 {
		j.Warn("a quoted field runs over a line end and holds a code, so a stray quote may have joined rows: %v", c.swallowed)
	}
}

// A commentRow is a row that starts like a comment.
type commentRow struct {
	*lines
	row     *records.Row
	started bool // a header or a row of data precedes it
}

type commentKind uint8

const (
	remark       commentKind = iota
	labelledRow              // data, such as "#1.jpg,00c1"
	doubtfulRow              // data, or a row that someone has commented out
	codeInRemark             // not data, but the user should know
)

var commentRules = []rule[commentRow, commentKind]{
	{func(c commentRow) bool { return c.codeInPlace() && isLabelled(c.row) }, labelledRow},
	// Files that have a header come from programs, which write no comments among the rows.
	{func(c commentRow) bool { return c.fitsColumns() && c.header != nil && c.row.Line > c.skip }, labelledRow},
	{commentRow.fitsColumns, doubtfulRow},
	{func(c commentRow) bool { return c.hasCodeWord(c.row.Raw) }, codeInRemark},
	// Short codes, and the small ones among numbers of many lengths, have no looks to go by.
	{func(c commentRow) bool { return c.hasNumberInPlace() && len(c.lengths.lengths()) != 1 }, codeInRemark},
}

func (l *lines) isData(c commentRow) bool {
	kind := decide(commentRules, c)
	switch kind {
	case doubtfulRow:
		l.taken.Add(c.row.Line)
	case codeInRemark:
		l.leftOut.Add(c.row.Line)
	}
	return kind == labelledRow || kind == doubtfulRow
}

// isLabelled reports whether a line that starts like a comment has a label
// directly after the mark, as in "#1.jpg" or "//server/a.jpg".
func isLabelled(r *records.Row) bool {
	marker := 1
	if r.Raw[0] == '/' {
		marker = 2
	}
	return len(r.Fields) > 1 && len(r.Raw) > marker && !slices.Contains([]byte(" \t#"), r.Raw[marker])
}

func (c commentRow) codeInPlace() bool {
	if c.codeColumn <= 0 || len(c.row.Fields) != c.fields {
		return false
	}
	_, ok := c.isCode(c.row.Fields[c.codeColumn])
	return ok
}

func (c commentRow) hasNumberInPlace() bool {
	isNumber := func(f value.Field) bool { return f.Token().IsNumber() }
	switch {
	case c.fields < 2 || len(c.row.Fields) != c.fields || !c.Separator.IsByte() && !isLabelled(c.row) && !c.isNumericRow(c.row):
		return false
	case c.codeColumn == NoColumn:
		return slices.ContainsFunc(c.row.Fields[1:], isNumber)
	}
	return isNumber(c.row.Fields[c.codeColumn])
}

// fitsColumns reports whether the row is just like the others but for its start.
func (c commentRow) fitsColumns() bool {
	if c.codeColumn == NoColumn {
		isUsual := func(f value.Field) bool {
			t := f.Token()
			return t.IsNumber() && (t.Shape != value.Lettered || len(t.Digits) > 1) && (c.shortLengths.lengths() == nil || c.shortLengths.at(len(t.Digits)) > 0)
		}
		return c.hasNumberInPlace() &&
			(c.isNumericRow(c.row) && families(names(c.row)) == nil || c.started && slices.ContainsFunc(c.row.Fields[1:], isUsual))
	}
	return c.codeInPlace() && c.isUsualCode(c.row.Fields[c.codeColumn].Text)
}

// isUsualCode reports whether s looks like a code, and is about as long as the others.
func (v *survey) isUsualCode(s []byte) bool {
	digits, ok := v.isCode(value.Field{Text: s})
	return ok && (v.lengths.lengths() == nil || v.lengths.near(len(digits), droppedBits/4) || value.IsBracketed(digits))
}

func (v *survey) hasCodeWord(s []byte) bool {
	return slices.ContainsFunc(bytes.FieldsFunc(s, func(r rune) bool { return bytes.ContainsRune([]byte(" \t\r\n,;|#"), r) }),
		func(word []byte) bool { return v.isUsualCode(bytes.TrimPrefix(word, []byte("//"))) })
}

// hasRowInside reports whether the first line of a field ends in a separator and a code.
func (l *lines) hasRowInside(f value.Field) bool {
	line, rest := text.CutLine(f.Text)
	i := bytes.IndexByte(line, byte(l.Separator))
	return rest != nil && (i >= 0 && l.hasCodeWord(line[i:]) || l.codeColumn == 0 && l.hasCodeWord(rest))
}

// isRule recognizes the lines that database shells and Markdown draw in tables.
func isRule(line []byte) bool {
	const marks = "-=+|: \t"
	return len(line) >= 5 && (line[0] == '-' || line[0] == '=' || line[0] == '+' || line[0] == '|' || line[0] == ':') && len(bytes.Trim(line, marks)) == 0
}

// isSeparatorHint recognizes the "sep=;" that tells Excel how to split a file.
func isSeparatorHint(line []byte) bool { return string(line[:len(line)-1]) == "sep=" }

// isRowCount recognizes the line with which a database shell ends a table.
func isRowCount(line []byte) bool {
	return line[len(line)-1] == ')' && rowCountPattern.Match(line)
}

var rowCountPattern = regexp.MustCompile(`^(\(\d+ rows?( affected)?\)|\d+ rows? in set \([\d.,]+ sec\))$`)
