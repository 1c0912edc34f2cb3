package records

import (
	"bytes"
	"errors"
	"iter"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// StartsLikeJSON tells JSON from text that starts with a label such as
// "[draft] a.jpg" or "{1b4e28ba-…}".
func StartsLikeJSON(head []byte) bool {
	s := scanner{rest: head}
	switch {
	case s.take('{'):
		return s.peek() == '"' || s.peek() == '}' || s.peek() == '\''
	case s.take('['):
		if s.atContainer() || s.peek() == '"' || s.peek() == 0 {
			return true
		}
		first := s
		if _, err := s.bareValue(); err != nil && s.peek() != ']' {
			return false
		}
		if s.take(']') {
			return s.peek() == 0
		}
		if s.peek() != ',' && s.peek() != 0 {
			return false // NumPy prints [1 0 1]
		}
		// Nor is it JSON if a label follows the list.
		if _, rest, closed := bytes.Cut(first.rest, []byte("]")); closed {
			line, _ := text.CutLine(rest)
			line = bytes.TrimLeft(line, ", \t\r")
			return len(line) == 0 || strings.IndexByte("[]{}#/", line[0]) >= 0 || bytes.ContainsAny(first.rest[:len(first.rest)-len(rest)], `"[{`)
		}
		return true
	}
	return false
}

// A Member is one value of an object or array.
type Member struct {
	Key []byte // nil in an array
	value.Field
	linesBefore int
}

// An Outline describes the first value of a JSON text, from which the place of
// the records can be judged.
type Outline struct {
	IsArray   bool
	Members   []Member // no more than MaxColumns
	Crowded   bool     // there are more than that
	Cut       bool     // the text ends in the last of them
	Damaged   bool     // there is an error before that
	OneLine   bool
	Following []byte // the text from the next value on; if Damaged, from the next line on
}

// NewOutline outlines a text that StartsLikeJSON, and that follows so many lines.
func NewOutline(t []byte, linesBefore int) *Outline {
	s := scanner{rest: t, linesRead: linesBefore}
	o := &Outline{IsArray: s.peek() == '['}
	start := s
	if !s.atContainer() {
		o.Damaged = true
		return o
	}
	err := s.each(func(key []byte) (err error) {
		if o.Crowded = len(o.Members) == MaxColumns; o.Crowded {
			return errStopped
		}
		s.peek()
		m := Member{Key: key, linesBefore: s.linesRead}
		m.Field, err = s.field()
		if errors.Is(err, errDepth) {
			m.Field = value.Field{} // else each look at it would fail as deep again
		}
		o.Members = append(o.Members, m)
		return err
	})
	o.OneLine, o.Cut = s.line() == start.line(), s.starved
	if o.Damaged = err != nil && !o.Cut && !errors.Is(err, errStopped); o.Damaged {
		s = start
		s.skipLine()
	}
	if s.peek(); !o.Cut && !o.Crowded {
		o.Following = s.rest
	}
	return o
}

// Members yields the keys and values in a field, if it is an object or an array.
// It stops at an error.
func Members(f value.Field) iter.Seq2[[]byte, value.Field] {
	return func(yield func([]byte, value.Field) bool) {
		if s := (scanner{rest: f.Text, isProse: true}); f.Kind == value.Nested {
			_ = s.each(func(key []byte) error { // a reader of rows reports it
				member, err := s.field()
				if (err == nil || member.Kind == value.Nested) && !yield(key, member) {
					return errStopped
				}
				return err
			})
		}
	}
}

// Find returns what a path leads to in a field, such as "0.content". It reports whether there is anything.
func Find(f value.Field, path string) (value.Field, bool) {
	place := 0
	for key, member := range Members(f) {
		name := string(key)
		if key == nil {
			name = strconv.Itoa(place)
		}
		place++
		if name == path {
			return member, true
		}
		if rest, ok := strings.CutPrefix(path, name+"."); ok {
			if found, ok := Find(member, rest); ok {
				return found, true
			}
		}
	}
	return value.Field{}, false
}
