package corpus

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// objects is a source of JSON objects: one to a line, or spread over lines, as in an array.
type objects struct {
	w        *window
	opts     Options
	spanning bool
	inArray  bool

	// The first object that has a text settles these, before any parser sees a record.
	settled          bool
	textName, idName string
}

func newObjects(w *window, opts Options) *objects {
	return &objects{w: w, opts: opts, spanning: spanningStart.Match(w.rest)}
}

func (o *objects) warnings() []string { return nil }

func (o *objects) next() (r record, err error) {
	length := o.w.lineLength
	if o.spanning {
		length = o.tokenLength
	}
	for len(r.data) == 0 || isComment(r.data) {
		if r.data, r.line, err = o.w.take(length); errors.Is(err, io.EOF) && o.inArray {
			return r, &text.LineError{Line: o.w.line, Err: errors.New("invalid JSON: the file is cut short before the ] of its array")}
		} else if err != nil {
			return r, err
		}
		// Files that were joined may each have brought a mark.
		r.data = bytes.TrimLeft(bytes.TrimPrefix(r.data, []byte(text.BOM)), " \t\r\n")
		if r.data = bytes.TrimRight(r.data, "\r\n"); o.spanning && len(r.data) == 1 && o.isPunctuation(r.data[0]) {
			o.inArray, r.data = r.data[0] != ']', nil
		}
	}
	if !o.settled {
		r.err = o.settle(r.data)
	}
	return r, nil
}

func (o *objects) isPunctuation(c byte) bool {
	return o.inArray && (c == ',' || c == ']') || !o.inArray && c == '['
}

// tokenLength measures a run of spaces, a mark of the outer array, a comment or a value.
// It only counts brackets, and leaves the checks to a parser.
func (o *objects) tokenLength(data []byte, final bool) int {
	if spaces := len(data) - len(bytes.TrimLeft(data, " \t\r\n")); spaces > 0 || o.isPunctuation(data[0]) {
		return max(spaces, 1)
	}
	if isComment(data) {
		return o.w.lineLength(data, final)
	}
	for i, depth := 0, 0; i < len(data); i++ {
		switch c := data[i]; {
		case depth == 0 && i > 0 && (c == ',' || c == ']' || c == '{' || c == '[' || isSpace(c)):
			return i
		case c == '"':
			for i += 1 + plainLength(data[i+1:]); i < len(data) && data[i] == '\\'; i += plainLength(data[i:]) {
				i = min(i+2, len(data))
			}
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			if depth--; depth <= 0 {
				return i + 1
			}
		}
	}
	if final {
		return len(data)
	}
	return 0
}

// settle chooses the fields from a record, or says why it is bad.
func (o *objects) settle(record []byte) error {
	var s scanner
	var names, scalars []string
	err := s.members(record, func(name, value []byte) {
		if names = append(names, string(name)); value[0] != '{' && value[0] != '[' {
			scalars = append(scalars, string(name))
		}
	})
	if err != nil {
		return err
	}
	spelled := func(name string) string {
		if i := findName(names, name); i >= 0 {
			return names[i]
		}
		return name
	}
	p := objectParser{text: field{name: spelled(o.opts.column())}}
	if err := p.find(record); err != nil {
		return err
	}
	switch o.settled, o.textName = true, p.text.name; o.opts.ID {
	case rowNumbers:
	case "":
		if i := guessID(scalars, o.textName); i >= 0 {
			o.idName = scalars[i]
		}
	default:
		o.idName = spelled(o.opts.ID)
	}
	return nil
}

func (o *objects) newParser() parser {
	var p objectParser
	return func(record []byte) (content, label []byte, err error) {
		p.text.name, p.id.name = o.textName, o.idName
		if err := p.find(record); err != nil {
			return nil, nil, err
		}
		if content, err = p.content(); err == nil && p.id.name != "" {
			label, err = p.label(record, o.opts.ID != "")
		}
		return content, label, err
	}
}

// A field is a member that is looked for. A dot in its name may lead into an inner object.
type field struct {
	name   string
	value  []byte // as it was written
	found  int
	buffer []byte
}

// offer takes a member, or one within it, if that is what path names.
func (f *field) offer(path string, name, value []byte) {
	switch {
	case len(name) > len(path) || string(name) != path[:len(name)]:
	case len(name) == len(path):
		f.value = value
		f.found++
	case path[len(name)] == '.' && value[0] == '{':
		var inner scanner
		path = path[len(name)+1:]
		_ = inner.members(value, func(name, value []byte) { f.offer(path, name, value) }) // the outer scanner has checked it
	}
}

// isNull also accepts the NaN that pandas has for a missing value.
func (f *field) isNull() bool { return f.value[0] == 'n' || f.value[0] == 'N' }

type objectParser struct {
	scanner
	text, id field
}

// find sets the fields from a record, which must have a text.
func (p *objectParser) find(record []byte) error {
	p.text.found, p.id.found = 0, 0
	err := p.members(record, func(name, value []byte) {
		p.text.offer(p.text.name, name, value)
		if p.id.name != "" {
			p.id.offer(p.id.name, name, value)
		}
	})
	if err != nil {
		return err
	}
	for _, f := range [...]*field{&p.text, &p.id} {
		if f.found > 1 {
			return fmt.Errorf("the field %s is in the record %d times", text.Quote(f.name), f.found)
		}
	}
	if p.text.found == 0 {
		return errNoField("-column", p.text.name, memberNames(record, true))
	}
	return nil
}

// memberNames lists the names in a checked object, and optionally one level further in.
func memberNames(object []byte, withInner bool) (names []string) {
	var s scanner
	var inner []string
	_ = s.members(object, func(name, value []byte) {
		if names = append(names, string(name)); withInner && value[0] == '{' {
			for _, below := range memberNames(value, false) {
				inner = append(inner, fmt.Sprintf("%.80s.%s", name, below))
			}
		}
	})
	return append(names, inner...)
}

func (p *objectParser) content() ([]byte, error) {
	switch f := &p.text; {
	case f.value[0] == '"':
		return unquote(&f.buffer, f.value), nil
	case f.isNull():
		return nil, nil
	}
	return nil, fmt.Errorf("the field %s is not a string: it is %s (-column names the field of the texts)", text.Quote(p.text.name), text.Quote(p.text.value))
}

func (p *objectParser) label(record []byte, isNamed bool) ([]byte, error) {
	switch f := &p.id; {
	case f.found == 0 && isNamed:
		return nil, errNoField("-id", f.name, memberNames(record, true))
	case f.found == 0 || f.isNull() || string(f.value) == `""`:
		return nil, errNoID(f.name)
	case f.value[0] == '"':
		return unquote(&f.buffer, f.value), nil
	case isNumber(f.value):
		return f.value, nil
	}
	return nil, fmt.Errorf("the id in the field %s is neither a string nor a number: it is %s (-id 0 numbers the rows instead)", text.Quote(p.id.name), text.Quote(p.id.value))
}
