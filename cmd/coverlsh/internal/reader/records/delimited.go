package records

import (
	"bytes"
	"fmt"
	"iter"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// A Separator divides a line into fields. It is a byte, or one of these.
type Separator int

// The separators that are not one byte.
const (
	WholeLine  Separator = -1 - iota // one field
	Spaces                           // runs of spaces and tabs
	FirstSpace                       // the first such run: a code, then a label with spaces
	LastSpace                        // the last such run: a label with spaces, then a code
	BeforeKeys                       // the runs that precede a key=value
)

func (s Separator) String() string {
	switch s {
	case WholeLine:
		return "one code to a line"
	case OneColumn:
		return "one column"
	case '\t':
		return "tab-separated"
	case ',':
		return "comma-separated"
	case ';':
		return "semicolon-separated"
	case '|':
		return "bar-separated"
	}
	return "space-separated"
}

// IsByte reports whether the separator is a mark of its own, not a space.
func (s Separator) IsByte() bool { return s > 0 }

const blanks = " \t"

// OneColumn is the separator of a table that has one column, whose fields may be in quotes.
const OneColumn Separator = '\n'

// Rows is that of a Delimited with no other setting.
func (s Separator) Rows(w *text.Window) iter.Seq[*Row] { return Delimited{Separator: s}.Rows(w) }

// Delimited reads plain lines, CSV, TSV and the like.
type Delimited struct {
	Separator Separator
	// Width, if not 0, is the number of fields in a row. A line that has so many is no comment.
	Width int
	// Prose says that fields are texts, which may hold anything. Brackets then mean nothing, and a
	// quote that opens a field must close it, except in TSV, which is often written with no quoting.
	Prose bool
	// BareQuotes says that some quotes are known to be plain characters, so that one which is never
	// closed is no sign of a file cut short.
	BareQuotes bool
}

// Rows yields every row that has a value, headings and comments included. A list of numbers in
// square brackets needs no quotes to stay in one field.
func (d Delimited) Rows(w *text.Window) iter.Seq[*Row] {
	return func(yield func(*Row) bool) {
		rows := splitter{Delimited: d, w: w}
		rows.LastLine = w.Place().Lines
		for rows.next() {
			hasValue := rows.Filled() > 0 || rows.Err != nil || d.Prose && rows.hasQuotes
			if hasValue && !yield(&rows.Row) {
				return
			}
		}
	}
}

// A splitter splits the row at the start of a window.
type splitter struct {
	Delimited
	Row
	w         *text.Window
	rest      []byte // of the window, after the row
	starved   bool   // the row may go on beyond the window
	hasList   bool   // its first line has a "["
	hasQuotes bool   // some field was in quotes
	scratch   []byte // holds the fields that had escapes
}

// next takes a row from the window, with more text if need be.
func (s *splitter) next() bool {
	for linesRead := s.LastLine; ; s.LastLine = linesRead {
		if s.starved = len(s.w.Text) == 0; !s.starved {
			s.split()
		}
		if !s.starved {
			s.Span = Span{Start: s.w.Offset(len(s.w.Text)), End: s.w.Offset(len(s.rest))}
			s.w.Text = s.rest
			return true
		}
		if !s.w.More() {
			return false
		}
	}
}

func (s *splitter) split() {
	s.LastLine++
	s.Line, s.Fields, s.Err, s.scratch = s.LastLine, s.Fields[:0], nil, s.scratch[:0]
	s.hasQuotes = false
	s.BareQuote = false
	var line []byte
	line, s.rest = text.CutLine(s.w.Text)
	if s.Raw = text.Trim(line); len(s.Raw) == 0 {
		blank := text.BlankLines(s.rest)
		s.LastLine += bytes.Count(s.rest[:blank], []byte("\n"))
		s.rest = s.rest[blank:]
		return
	}
	s.hasList = !s.Prose && bytes.IndexByte(s.Raw, '[') >= 0
	s.IsComment = StartsLikeComment(s.Raw)
	switch {
	case s.Separator == WholeLine && s.Prose:
		s.add(s.Raw)
	case s.Separator == WholeLine:
		s.add(cutComment(s.Raw))
	case s.Separator == FirstSpace || s.Separator == LastSpace:
		s.splitOnce()
	case !s.Separator.IsByte():
		s.splitFields(s.Raw, len(s.Raw), false)
	case s.IsComment:
		s.splitComment(line)
	default:
		s.splitFields(s.w.Text, len(line), s.w.IsCut())
	}
}

// splitComment splits a line that starts like a comment. Unless that makes a row, its quotes
// must not reach into later rows.
func (s *splitter) splitComment(line []byte) {
	if s.Width > 0 {
		rest := s.rest
		s.splitFields(s.w.Text, len(line), s.w.IsCut())
		if s.starved || s.Err == nil && len(s.Fields) == s.Width {
			return
		}
		s.rest = rest
		s.LastLine = s.Line
		s.Fields = s.Fields[:0]
		s.Err = nil
	}
	s.splitFields(line, len(line), false)
}

// StartsLikeComment judges a line that is trimmed and not empty.
func StartsLikeComment(line []byte) bool {
	return line[0] == '#' && !bytes.HasPrefix(line, []byte("#N/A")) || startsComment(line)
}

// startsComment recognizes "//", and the fence round text copied from Markdown.
func startsComment(line []byte) bool {
	return line[0] == '/' && bytes.HasPrefix(line, []byte("//")) || line[0] == '`' && bytes.HasPrefix(line, []byte("```"))
}

// cutComment drops a comment that follows a lone value, and the separators that
// a spreadsheet leaves for its empty columns.
func cutComment(line []byte) []byte {
	if i := bytes.IndexByte(line, '#'); i > 0 && (line[i-1] == ' ' || line[i-1] == '\t') {
		line = text.Trim(line[:i])
	}
	if last := len(line) - 1; last >= 0 && (line[last] == ',' || line[last] == ';') {
		return text.Trim(bytes.TrimRight(line, ",;"))
	}
	return line
}

func (s *splitter) splitOnce() {
	i := s.fieldEnd(s.Raw)
	if s.Separator == LastSpace {
		end := len(s.Raw)
		if s.Raw[end-1] == ']' {
			end = max(bytes.LastIndex(s.Raw, []byte(" [")), bytes.LastIndex(s.Raw, []byte("\t["))) + 1
		}
		i = bytes.LastIndexAny(s.Raw[:end], blanks)
	}
	if i < 0 || i == len(s.Raw) {
		s.add(s.Raw)
		return
	}
	first := text.Trim(s.Raw[:i])
	if s.Separator == LastSpace {
		first = cutPointer(first)
	}
	for _, field := range [...][]byte{first, text.Trim(s.Raw[i:])} {
		if end := closingQuote(field); end > 0 && end == len(field)-1 {
			field = s.unquote(field[1:end])
		}
		s.add(field)
	}
}

// cutPointer drops the mark between a label and its code, as in "a.jpg: 00c1".
func cutPointer(label []byte) []byte {
	for _, mark := range [...]string{":", " ->", " =>", " =", " -"} {
		if rest, ok := bytes.CutSuffix(label, []byte(mark)); ok && len(rest) > 0 {
			return text.Trim(rest)
		}
	}
	return label
}

// splitFields splits the row at the start of t, whose first line has the given
// length. A quoted field may run on into later lines, even beyond t if it is cut.
func (s *splitter) splitFields(t []byte, lineLength int, isCut bool) {
	after := len(t) - lineLength // the bytes of t beyond the current line
	for {
		if len(s.Fields) == MaxColumns {
			s.Err = errColumns
			return
		}
		line := t[:len(t)-after]
		end := s.fieldEnd(line)
		field := text.Trim(line[:end])
		isQuoted := false
		if len(field) > 0 && field[0] == '"' {
			// A quote that does not close just before a separator is only a character.
			quoted := t[bytes.IndexByte(t, '"'):]
			closing := closingQuote(quoted[:min(len(quoted), s.limit())])
			switch {
			case closing > 0:
				rest := quoted[closing+1:]
				restOfLine, next := line[min(len(t)-len(rest), len(line)):], s.rest
				if len(rest) < after {
					restOfLine, next = text.CutLine(rest)
				}
				gap := s.fieldEnd(restOfLine)
				isQuoted = len(text.Trim(restOfLine[:gap])) == 0
				if isQuoted {
					if len(rest) < after {
						s.LastLine += bytes.Count(quoted[:closing], []byte("\n"))
					}
					field = s.unquote(quoted[1:closing])
					t, line, end, after, s.rest = rest, restOfLine, gap, len(rest)-len(restOfLine), next
				} else if s.isStrict() {
					s.Err = fmt.Errorf(`a quoted field goes on after its closing quote, with %s; write a quote inside it as ""`, text.Quote(restOfLine[:min(len(restOfLine), 20)]))
					return
				}
			case isCut && len(quoted) < s.limit():
				s.starved = true
				return
			case s.Prose && !s.mayStayOpen(after):
				s.Err = errOpenQuote
				s.Fatal = isCut
				s.rest = nil
				return
			}
		}
		s.hasQuotes = s.hasQuotes || isQuoted
		if s.Prose && !isQuoted && !s.isStrict() && bytes.IndexByte(field, '"') >= 0 {
			s.BareQuote = true
		}
		s.add(field)
		if end == len(line) {
			return
		}
		if t = t[end+1:]; !s.Separator.IsByte() {
			t = bytes.TrimLeft(t, blanks)
		}
	}
}

var errOpenQuote = fmt.Errorf("a quote opens a field and is never closed: the file may be cut short, or the row over the limit of %d MiB", text.MaxProse>>20)

// limit returns how far a quoted field may run.
func (d *Delimited) limit() int {
	if d.Prose {
		return text.MaxProse
	}
	return text.MaxLine
}

func (d *Delimited) isStrict() bool {
	return d.Prose && d.Separator != '\t' && d.Separator != OneColumn
}

// mayStayOpen reports whether a quote that is never closed is a character of a text, given the
// bytes after its line. If a TSV is cut short in a field, the next line lacks fields.
func (s *splitter) mayStayOpen(after int) bool {
	return !s.isStrict() && (s.BareQuotes || s.BareQuote || s.Separator != OneColumn && after > 0)
}

// fieldEnd returns the place of the first separator in line, or else its length.
func (s *splitter) fieldEnd(line []byte) int {
	for from := 0; ; {
		var end int
		if s.Separator.IsByte() {
			end = bytes.IndexByte(line[from:], byte(s.Separator))
		} else {
			end = bytes.IndexAny(line[from:], blanks)
		}
		if end < 0 {
			return len(line)
		}
		end += from
		if s.hasList {
			if open := bytes.IndexByte(line[from:end], '['); open >= 0 {
				if after := from + open + s.listLength(line[from+open:]); after > end {
					from = after
					continue
				}
			}
		}
		if s.Separator != BeforeKeys || KeyLength(line[end+1:]) > 0 {
			return end
		}
		from = end + 1
	}
}

// listLength returns the length of the list of numbers that t starts with, or 0.
// A bracket that opens no list ends the search in this row, which keeps it linear.
func (s *splitter) listLength(t []byte) int {
	depth := 0
	for i, c := range t {
		switch {
		case c == '[':
			depth++
		case c == ']' && depth == 1:
			return i + 1
		case c == ']':
			depth--
		case c-'0' > 9 && strings.IndexByte(", -.TFtruefals", c) < 0:
			s.hasList = false
			return 0
		}
	}
	s.hasList = false
	return 0
}

// closingQuote returns the place of the quote that closes the one at the start
// of t, where "" is a quote, or else 0.
func closingQuote(t []byte) int {
	if len(t) == 0 || t[0] != '"' {
		return 0
	}
	for end := 1; ; end += 2 {
		i := bytes.IndexByte(t[end:], '"')
		if i < 0 {
			return 0
		}
		if end += i; end+1 == len(t) || t[end+1] != '"' {
			return end
		}
	}
}

// unquote returns what stood between quotes. Its spaces are part of it, unless
// there is nothing else.
func (s *splitter) unquote(quoted []byte) []byte {
	if len(text.Trim(quoted)) == 0 {
		return nil
	}
	if bytes.IndexByte(quoted, '"') < 0 && bytes.IndexByte(quoted, '\r') < 0 {
		return quoted
	}
	start := len(s.scratch)
	for i := 0; i < len(quoted); i++ {
		if quoted[i] == '"' || quoted[i] == '\r' && i+1 < len(quoted) && quoted[i+1] == '\n' {
			i++
		}
		s.scratch = append(s.scratch, quoted[i])
	}
	return s.scratch[start:]
}
