package codefile

import (
	"bytes"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// skipColumnNumbers moves d.start past the header that pandas writes for columns
// without names, such as "0,1" or ",0", and reports whether there is one.
func (d *delimited) skipColumnNumbers(f *File) bool {
	s := d.start
	if d.codeColumn == noColumn || !d.next(&s) || s.err != nil || len(s.fields) != d.fields {
		return false
	}
	numbers, hasIndex := s.fields, len(s.fields[0].text) == 0
	if hasIndex {
		numbers = numbers[1:]
	}
	for i, number := range numbers {
		if string(number.text) != strconv.Itoa(i) {
			return false
		}
	}
	switch {
	case d.fields == 1 && !d.padded:
		// A blank image has this hash, and a sorted list starts with it.
		f.warn("line %d, \"0\", is taken for a code; if it is the header that pandas writes, remove it", s.line)
		return false
	case !hasIndex:
		f.warn("line %d, %s, is taken for a heading", s.line, quote(s.raw))
	}
	d.start = s
	return true
}

// A heading is a row above the first that holds a code.
type heading struct {
	names []string
	raw   []byte
	line  int
	after splitter
	data  bool // it may as well be a row with a bad or short code
}

// align makes room for the row names that R writes first, under no heading, if
// that puts more of the wanted names above codes in the row below.
func (h *heading) align(below []field, isWanted func(string) bool) {
	if len(h.names)+1 != len(below) {
		return
	}
	fitting := func(fields []field) (n int) {
		for i, name := range h.names {
			if isWanted(name) && fields[i].token().looksLikeCode() {
				n++
			}
		}
		return n
	}
	if fitting(below[1:]) > fitting(below) {
		h.names = slices.Insert(h.names, 0, "")
	}
}

// skipPreamble finds the header, if any, and moves d.start past it and the
// titles above it. A bad first row must not pass for either, so rows that no
// known column name vouches for are left out only with a warning.
func (d *delimited) skipPreamble(f *File, opts Options) error {
	const maxHeadings = 50
	var headings []heading
	s, hasData := d.start, false
	for len(headings) < maxHeadings && d.next(&s) {
		if s.err != nil || slices.ContainsFunc(s.fields, func(f field) bool { return f.token().looksLikeCode() }) {
			hasData = true
			break
		}
		h := heading{raw: s.raw, line: s.line, after: s, data: d.isData(&s)}
		for _, value := range s.fields[:s.filled()] {
			name, _ := toUTF8(unwrap(value.text))
			h.names = append(h.names, string(name))
		}
		headings = append(headings, h)
	}

	isWanted := func(name string) bool {
		return isCodeName(name) || opts.Column != "" && strings.EqualFold(name, opts.Column)
	}
	// A title such as "Photo hashes" must not pass for names; R quotes its own.
	if last := len(headings) - 1; hasData && last >= 0 && (len(headings[last].names) > 1 || headings[last].raw[0] == '"') {
		headings[last].align(s.fields, isWanted)
	}
	at := d.findHeader(headings, func(h heading) bool { return slices.ContainsFunc(h.names, isWanted) })
	if at < 0 {
		if i := slices.IndexFunc(headings, func(h heading) bool { return h.data }); i >= 0 {
			headings, hasData = headings[:i], true
		}
		if len(headings) == 0 {
			return nil
		}
		at = slices.IndexFunc(headings, func(h heading) bool { return d.spans(h) && slices.ContainsFunc(h.names, isKnownName) })
	}
	if at < 0 {
		if !hasData {
			return errNoCodes
		}
		// With no row as wide as the data, all of them are titles.
		if at = slices.IndexFunc(headings, d.spans); at < 0 || d.fields == 1 {
			at = len(headings) - 1
		}
		if at == 0 {
			f.warn("line %d, %s, is taken for a heading", headings[0].line, quote(headings[0].raw))
		} else {
			f.warn("lines %d to %d, from %s on, are taken for headings", headings[0].line, headings[at].line, quote(headings[0].raw))
		}
	}
	h := headings[at]
	if d.start = h.after; d.spans(h) {
		d.header, d.rawHeader = h.names, h.raw
	}
	return nil
}

// findHeader returns the last heading that spans the data and is vouched for.
// Titles above it may well have the same words, and a number or two.
func (d *delimited) findHeader(headings []heading, vouched func(heading) bool) int {
	at, data := -1, 0
	for i, h := range headings {
		switch {
		case h.data && (at >= 0 || data == 2 || d.fields == 1):
			return at
		case h.data:
			data++
		case d.spans(h) && vouched(h) && !slices.ContainsFunc(h.names, isComplaint):
			at = i
		}
	}
	return at
}

// isComplaint recognizes what a script writes in place of a hash, such as
// "not-a-hash" or "no hash", which ends like the name of a column.
func isComplaint(text string) bool {
	words := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return r < 'a' || r > 'z' })
	return slices.ContainsFunc(words, func(word string) bool {
		return slices.Contains([]string{"no", "not", "bad", "invalid", "error", "failed", "cannot"}, word)
	}) && isCodeName(text)
}

// spans reports whether a heading has a name for the code column and another.
func (d *delimited) spans(h heading) bool {
	return len(h.names) >= max(min(d.fields, 2), d.codeColumn+1)
}

// isData reports whether a row near the top may hold a short or bad code.
func (d *delimited) isData(s *splitter) bool {
	numbers, values := 0, 0
	for _, value := range s.fields {
		t := value.token()
		if t.shape != shapeMissing {
			values++
		}
		if t.isNumber() && (d.fields == 1 || bytes.ContainsAny(t.digits, "0123456789")) {
			numbers++
		}
	}
	if d.codeColumn == noColumn {
		return numbers > 0 || values == 0 || len(s.fields) > 1 && s.fields[len(s.fields)-1].token().isNumber()
	}
	if len(s.fields) < d.fields {
		return false
	}
	hasID := numbers > 0 || d.fields > 1 && slices.ContainsFunc(s.fields, looksLikePath)
	switch t := s.at(d.codeColumn).token(); t.shape {
	case shapeMissing:
		// A spreadsheet fills a title out with empty fields.
		return len(t.digits) > 0 || hasID
	case shapeOther:
		return isMostlyHex(t.digits) || len(s.fields) == d.fields && hasID && !isKnownName(string(t.digits))
	default:
		return numbers > 0
	}
}

// looksLikePath reports whether a value ends in a file extension and has no space.
func looksLikePath(f field) bool {
	text := f.text
	dot := bytes.LastIndexByte(text, '.')
	return dot > 0 && dot < len(text)-1 && dot >= len(text)-5 && bytes.IndexByte(text, ' ') < 0
}

// isMostlyHex recognizes a damaged code.
func isMostlyHex(text []byte) bool {
	n := 0
	for _, c := range text {
		if codeconv.IsHex(c) {
			n++
		}
	}
	return n >= tellingHexDigits && 4*n >= 3*len(text) && bytes.IndexByte(text, ' ') < 0
}

var errNoCodes = errors.New("there is text, but no binary codes in hex, decimal or bits")
