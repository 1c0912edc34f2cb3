package guess

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// TextColumn returns the name of the field that holds the texts.
func (f Flags) TextColumn() string { return cmp.Or(f.Column, "text") }

// ErrNoField is in the chain of the error for a field that is not there.
var ErrNoField = errors.New("there is no field")

// NoField says that the field of a flag is not among those that are there.
func NoField(flag, name string, names []string) error {
	const most = 20
	if len(names) == 0 {
		return fmt.Errorf("%w %s, nor any other for %s to name", ErrNoField, text.Quote(name), flag)
	}
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, text.Quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return fmt.Errorf("%w %s; the fields are %s (%s names the one to use)", ErrNoField, text.Quote(name), strings.Join(quoted, ", "), flag)
}

// findName returns the place of a name, in another case if need be, or of a number from 1, or else -1.
func findName(names []string, want string) int {
	if i := slices.Index(names, want); i >= 0 {
		return i
	}
	if i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, want) }); i >= 0 {
		return i
	}
	if n, err := strconv.Atoi(want); err == nil && 1 <= n && n <= len(names) {
		return n - 1
	}
	return -1
}

// findField is find for a file of texts, whose columns always have names.
func (s *sample) findField(flag, want string) (*column, error) {
	names := s.table.names()
	i := findName(names, want)
	if i < 0 {
		names = slices.Clone(names)
		for _, c := range s.columns {
			for _, inner := range c.inner {
				names = append(names, fmt.Sprintf("%.80s.%s", c.name, inner))
			}
		}
		return nil, &text.LineError{Line: s.headLine, Err: NoField(flag, want, names)}
	}
	if other := slices.Index(names[i+1:], names[i]); other >= 0 && want != strconv.Itoa(i+1) {
		err := fmt.Errorf("fields %d and %d are both named %s; give %s the number of one", i+1, i+other+2, text.Quote(names[i]), flag)
		return nil, &text.LineError{Line: s.headLine, Err: err}
	}
	return s.columns[i], nil
}

// innerNames returns the first paths into an object or an array.
func innerNames(f value.Field) (names []string) {
	const most = 8
	for key, member := range records.Members(f) {
		if key == nil {
			for _, name := range innerNames(member) {
				names = append(names, "0."+name)
			}
			break
		}
		if len(names) < most {
			names = append(names, string(key))
		}
	}
	return names
}

func (j *Judge) chooseTexts(s *sample) (*column, error) {
	if s.isBare {
		return s.columns[0], nil
	}
	return s.findField("-column", j.TextColumn())
}

// A heading is a line of a file of texts, under the separator that makes the most of it.
type heading struct {
	line      int
	raw       []byte
	separator records.Separator
	names     []string
	hasColumn bool // the texts' is among the names
}

// textSeparators are tried in turn, and the first keeps a tie.
var textSeparators = []records.Separator{records.OneColumn, '\t', ',', ';', '|'}

func newHeading(line []byte, number int, column string) *heading {
	h := &heading{line: number, raw: bytes.Clone(text.Trim(line))}
	piece := text.Piece{Text: line, Final: true}
	for _, separator := range textSeparators {
		for r := range (records.Delimited{Separator: separator, Prose: true}).Rows(piece.Window()) {
			names := namesIn(r.Fields)
			hasColumn := findName(names, column) >= 0
			if r.Err == nil && (hasColumn && !h.hasColumn || hasColumn == h.hasColumn && len(names) > len(h.names)) {
				h.separator = separator
				h.names = names
				h.hasColumn = hasColumn
			}
		}
	}
	return h
}

func namesIn(fields []value.Field) (names []string) {
	for _, f := range fields {
		name, _ := text.ToUTF8(text.Trim(f.Text))
		names = append(names, string(name))
	}
	return names
}

// findHeading returns the first line that has a value, and the header if one is among the first few.
func findHeading(w *text.Window, column string) (first, header *heading) {
	const maxTitles, maxComments = 10, 1000
	titles, comments := 0, 0
	rest := w.Text
	for number := w.Place().Lines + 1; len(rest) > 0 && titles <= maxTitles && comments <= maxComments; number++ {
		var line []byte
		line, rest = text.CutLine(rest)
		if len(text.Trim(bytes.Trim(line, ",;\t\r"))) == 0 || bytes.HasPrefix(line, []byte("sep=")) {
			continue
		}
		h := newHeading(line, number, column)
		// Below a title, a lone word is too little to tell a header from a text.
		isHeader := h.hasColumn && (titles == 0 || len(h.names) > 1)
		_, notNumber := strconv.Atoi(column)
		switch isComment := records.StartsLikeComment(h.raw); {
		case isComment && isHeader && header == nil:
			header = h // unless a better one follows
			comments++
		case isComment:
			comments++
		case header != nil && (!isHeader || notNumber == nil && !bytes.Contains(header.raw, []byte(" "))):
			return header, header
		case isHeader:
			return cmp.Or(first, h), h
		default:
			first = cmp.Or(first, h)
			titles++
		}
	}
	return cmp.Or(first, header), header
}

// isTable reports whether most rows under a heading have as many fields as it has, and not just as
// many commas.
func (h *heading) isTable(w *text.Window) bool {
	const maxRows = 100
	if len(h.names) < 2 {
		return false
	}
	rows, regular, spaced := 0, 0, 0
	for r := range (records.Delimited{Separator: h.separator, Prose: true}).Rows(w.Sample()) {
		if r.Line < h.line {
			continue
		}
		regular += one(r.Err == nil && len(r.Fields) == len(h.names))
		spaced += one(bytes.Count(r.Raw, []byte{byte(h.separator), ' '}) >= len(h.names)-1)
		rows++
		if rows == maxRows {
			break
		}
	}
	isPunctuation := h.separator != '\t' && 2*spaced > rows && bytes.Count(h.raw, []byte{byte(h.separator), ' '}) >= len(h.names)-1
	hasID := slices.ContainsFunc(h.names, func(name string) bool { return textIDRank(name) >= 0 })
	return hasID || 2*regular > rows && !isPunctuation
}

// OneTextALine is the format of a file of texts that is no table.
const OneTextALine = "text, one text to a line"

// layOutTexts finds the header of a table of texts, or else takes each line for a text.
func (j *Judge) layOutTexts(w *text.Window) (_ table, format string, _ error) {
	lines := &plainTable{Delimited: records.Delimited{Separator: records.WholeLine, Prose: true}}
	if j.Lines {
		return lines, OneTextALine, nil
	}
	first, header := findHeading(w, j.TextColumn())
	_, notNumber := strconv.Atoi(j.Column)
	isSentence := first != nil && bytes.IndexByte(first.raw, ' ') >= 0 && first.raw[0] != '"'
	switch {
	case first == nil:
		return lines, OneTextALine, nil
	case header != nil && j.Column == "1" && isSentence && !first.isTable(w):
		if len(first.names) == 1 && len(first.raw) <= longestName {
			j.Warn("line %d, %s, is read as a text; if it is the header, give -column that name, and if not, -lines confirms it", first.line, text.Quote(first.raw))
		}
		return lines, OneTextALine, nil
	case header == nil && (j.Column != "" || first.isTable(w)):
		err := NoField("-column", j.TextColumn(), first.names)
		return nil, "", &text.LineError{Line: first.line, Err: fmt.Errorf("%w; if each line is one text, pass -lines", err)}
	case header == nil:
		isWords := func(name string) bool { return len(strings.Fields(name)) != 1 || len(name) > longestName }
		if !slices.ContainsFunc(first.names, isWords) {
			j.Warn("line %d, %s, is read as a text; if it is the header, -column names the texts, and if not, -lines confirms it", first.line, text.Quote(first.raw))
		}
		return lines, OneTextALine, nil
	}

	hasID := slices.ContainsFunc(header.names, func(name string) bool { return textIDRank(name) >= 0 })
	if header != first || notNumber == nil && !hasID {
		j.Warn("line %d is taken for the header, and the texts start below it", header.line)
	}
	t := &plainTable{header: header.names, rawHeader: header.raw, skip: header.line}
	t.startsWithText = findName(header.names, j.TextColumn()) == 0
	t.Delimited = records.Delimited{Separator: header.separator, Width: len(header.names), Prose: true}
	for range t.rows(w.Sample()) {
	}
	t.BareQuotes = t.notes.bareQuotes
	return t, "text, " + header.separator.String() + ", with a header", nil
}

// longestName is the most bytes that the name of a column is expected to have.
const longestName = 24
