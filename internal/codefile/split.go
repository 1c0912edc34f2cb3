package codefile

import "bytes"

// A separator divides a line into fields. It is a byte, or one of these.
type separator int

const (
	wholeLine  separator = -1 - iota // one field
	spaces                           // runs of spaces and tabs
	firstSpace                       // the first such run: a code, then a label with spaces
	lastSpace                        // the last such run: a label with spaces, then a code
)

func (s separator) String() string {
	switch s {
	case wholeLine:
		return "one code to a line"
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

const blanks = " \t"

// A splitter walks the rows of delimited text.
type splitter struct {
	separator separator
	rest      []byte
	linesRead int

	row
	raw []byte // the row's first line, trimmed
}

// next moves to the next row that has a value, and reports whether there is one.
func (s *splitter) next() bool {
	for len(s.rest) > 0 {
		s.linesRead++
		s.line, s.fields, s.err = s.linesRead, s.fields[:0], nil
		text := s.rest
		var line []byte
		line, s.rest = cutLine(text)
		if s.raw = trim(line); len(s.raw) == 0 {
			continue
		}
		switch s.separator {
		case wholeLine:
			s.add(cutComment(s.raw))
		case firstSpace, lastSpace:
			s.splitOnce()
		case spaces:
			s.splitFields(s.raw, len(s.raw))
		default:
			if s.isComment() {
				text = line // its quotes must not reach into later rows
			}
			s.splitFields(text, len(line))
		}
		if s.filled() > 0 || s.err != nil {
			return true
		}
	}
	return false
}

func (s *splitter) isComment() bool {
	return s.raw[0] == '#' && !bytes.HasPrefix(s.raw, []byte("#N/A")) || startsComment(s.raw)
}

// startsComment recognizes "//", and the fence round text copied from Markdown.
func startsComment(line []byte) bool {
	return line[0] == '/' && bytes.HasPrefix(line, []byte("//")) || line[0] == '`' && bytes.HasPrefix(line, []byte("```"))
}

// filled returns the number of fields up to the last that is not empty.
func (s *splitter) filled() int {
	n := len(s.fields)
	for n > 0 && len(s.fields[n-1].text) == 0 {
		n--
	}
	return n
}

func (s *splitter) add(text []byte) { s.fields = append(s.fields, field{text: text}) }

// cutComment drops a comment that follows a lone value, and the separators that
// a spreadsheet leaves for its empty columns.
func cutComment(line []byte) []byte {
	if i := bytes.IndexByte(line, '#'); i > 0 && (line[i-1] == ' ' || line[i-1] == '\t') {
		line = trim(line[:i])
	}
	if last := len(line) - 1; last >= 0 && (line[last] == ',' || line[last] == ';') {
		return trim(bytes.TrimRight(line, ",;"))
	}
	return line
}

func (s *splitter) splitOnce() {
	i := bytes.IndexAny(s.raw, blanks)
	if s.separator == lastSpace {
		i = bytes.LastIndexAny(s.raw, blanks)
	}
	if i < 0 {
		s.add(s.raw)
		return
	}
	first := trim(s.raw[:i])
	if s.separator == lastSpace {
		first = cutPointer(first)
	}
	for _, text := range [][]byte{first, trim(s.raw[i:])} {
		if value, rest, ok := cutQuoted(text); ok && len(rest) == 0 {
			text = value
		}
		s.add(text)
	}
}

// cutPointer drops the mark between a label and its code, as in "a.jpg: 00c1".
func cutPointer(label []byte) []byte {
	for _, mark := range [...]string{":", " ->", " =>", " =", " -"} {
		if rest, ok := bytes.CutSuffix(label, []byte(mark)); ok && len(rest) > 0 {
			return trim(rest)
		}
	}
	return label
}

// splitFields splits the row at the start of text, whose first line has the
// given length. A quoted field may run on into later lines.
func (s *splitter) splitFields(text []byte, lineLength int) {
	after := len(text) - lineLength // the bytes of text beyond the current line
	for {
		if len(s.fields) == maxColumns {
			s.err = errColumns
			return
		}
		line := text[:len(text)-after]
		end := s.fieldEnd(line)
		value := trim(line[:end])
		if len(value) > 0 && value[0] == '"' {
			// A quote that does not close just before a separator is only a character.
			if quoted, rest, ok := cutQuoted(text[bytes.IndexByte(text, '"'):]); ok {
				restOfLine, next := line[min(len(text)-len(rest), len(line)):], s.rest
				if len(rest) < after {
					restOfLine, next = cutLine(rest)
				}
				if gap := s.fieldEnd(restOfLine); len(trim(restOfLine[:gap])) == 0 {
					s.linesRead += bytes.Count(quoted, []byte("\n"))
					value = bytes.TrimSpace(quoted)
					text, line, end, after, s.rest = rest, restOfLine, gap, len(rest)-len(restOfLine), next
				}
			}
		}
		s.add(value)
		if end == len(line) {
			return
		}
		if text = text[end+1:]; s.separator == spaces {
			text = bytes.TrimLeft(text, blanks)
		}
	}
}

func (s *splitter) fieldEnd(line []byte) int {
	var end int
	if s.separator == spaces {
		end = bytes.IndexAny(line, blanks)
	} else {
		end = bytes.IndexByte(line, byte(s.separator))
	}
	if end < 0 {
		return len(line)
	}
	return end
}

// cutQuoted reads the quoted value that text starts with, where "" is a quote.
func cutQuoted(text []byte) (value, rest []byte, ok bool) {
	if len(text) == 0 || text[0] != '"' {
		return nil, nil, false
	}
	escaped := false
	for end := 1; ; end += 2 {
		i := bytes.IndexByte(text[end:min(len(text), max(end, maxLine))], '"')
		if i < 0 {
			return nil, nil, false
		}
		if end += i; end+1 < len(text) && text[end+1] == '"' {
			escaped = true
			continue
		}
		if value = text[1:end]; escaped {
			value = bytes.ReplaceAll(value, []byte(`""`), []byte(`"`))
		}
		if bytes.IndexByte(value, '\r') >= 0 {
			value = bytes.ReplaceAll(value, []byte("\r\n"), []byte("\n"))
		}
		return value, text[end+1:], true
	}
}
