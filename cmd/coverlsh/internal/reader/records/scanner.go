package records

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// maxDepth is the limit on the nesting of JSON.
const maxDepth = 64

var (
	// ErrJSON is in the chain of every error of syntax.
	ErrJSON = errors.New("invalid JSON")
	// ErrCutShort is in the chain of those that more text might mend.
	ErrCutShort = errors.New("the file is cut short")
	errDepth    = fmt.Errorf("the JSON is nested over the limit of %d levels", maxDepth)
)

// A scanner reads JSON in place. Unlike encoding/json it counts lines, keeps
// numbers as text and allocates nothing for a value. It allows the comments and
// trailing commas of files that were edited by hand.
type scanner struct {
	rest      []byte
	linesRead int
	depth     int
	starved   bool   // it has looked for something beyond the end of rest
	scratch   []byte // holds the strings that had escapes
}

func (s *scanner) line() int { return s.linesRead + 1 }

// peek returns the next byte that matters, or 0 at the end.
func (s *scanner) peek() byte {
	if len(s.rest) > 0 && !mayBeSpace[s.rest[0]] {
		return s.rest[0]
	}
	return s.skipSpace()
}

var mayBeSpace = [256]bool{'\n': true, ' ': true, '\t': true, '\r': true, '#': true, '/': true, '`': true, 0xef: true}

func (s *scanner) skipSpace() byte {
	for len(s.rest) > 0 {
		switch c := s.rest[0]; {
		case !mayBeSpace[c]:
			return c
		case c == '\n':
			s.linesRead++
			fallthrough
		case c == ' ' || c == '\t' || c == '\r':
			s.rest = s.rest[1:]
		case c == '#' || startsComment(s.rest):
			s.skipLine()
		case bytes.HasPrefix(s.rest, []byte(text.BOM)):
			s.rest = s.rest[len(text.BOM):]
		default:
			return c
		}
	}
	s.starved = true
	return 0
}

func (s *scanner) skipLine() {
	line, rest := text.CutLine(s.rest)
	s.starved = s.starved || len(line) == len(s.rest)
	s.rest = rest
	s.linesRead++
}

func (s *scanner) take(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

func (s *scanner) unexpected(want string) error {
	if s.peek() == 0 {
		return fmt.Errorf("%w: %w where %s should be", ErrJSON, ErrCutShort, want)
	}
	found, _ := text.CutLine(s.rest[:min(len(s.rest), 20)])
	return fmt.Errorf("%w: %s where %s should be", ErrJSON, text.Quote(found), want)
}

// A container is an object or array that a scanner is in.
type container struct {
	closer byte
	values int // that it has moved to
}

// enter opens the container that comes next.
func (s *scanner) enter() (container, error) {
	if s.depth == maxDepth {
		return container{}, errDepth
	}
	c := container{closer: ']'}
	if s.peek() == '{' {
		c.closer = '}'
	}
	s.rest = s.rest[1:]
	s.depth++
	return c, nil
}

// next moves to the next value of c, once the last is consumed, or else out of c.
// In an array the key is nil.
func (s *scanner) next(c *container) (key []byte, ok bool, err error) {
	at := s.peek()
	if c.values > 0 && at == ',' {
		s.rest = s.rest[1:]
		at = s.peek()
	} else if c.values > 0 && at != c.closer {
		return nil, false, s.unexpected("a comma or " + string(c.closer))
	}
	if at == c.closer {
		s.rest = s.rest[1:]
		s.depth--
		return nil, false, nil
	}
	if c.values++; c.closer == '}' {
		if at != '"' {
			return nil, false, s.unexpected("a name in double quotes")
		}
		if key, err = s.string(); err == nil && !s.take(':') {
			err = s.unexpected("a colon")
		}
	}
	return key, err == nil, err
}

// each calls visit at each value of the container that comes next, and visit
// must consume the value.
func (s *scanner) each(visit func(key []byte) error) error {
	c, err := s.enter()
	for err == nil {
		var key []byte
		var ok bool
		if key, ok, err = s.next(&c); !ok {
			break
		}
		err = visit(key)
	}
	return err
}

func (s *scanner) atContainer() bool {
	c := s.peek()
	return c == '{' || c == '['
}

// field consumes the next value. On an error in a container, it returns all the
// text from the container on.
func (s *scanner) field() (value.Field, error) {
	switch s.peek() {
	case '"':
		t, err := s.string()
		return value.Field{Text: t}, err
	case '{', '[':
		f, kept := value.Field{Text: s.rest, Kind: value.Nested}, len(s.scratch)
		err := s.each(func([]byte) error {
			_, err := s.field()
			s.scratch = s.scratch[:kept]
			return err
		})
		if err == nil {
			f.Text = f.Text[:len(f.Text)-len(s.rest)]
		}
		return f, err
	}
	return s.bareValue()
}

var endsBareValue = [256]bool{',': true, ']': true, '}': true, ' ': true, '\t': true, '\r': true, '\n': true}

func (s *scanner) bareValue() (value.Field, error) {
	end := 0
	for end < len(s.rest) && !endsBareValue[s.rest[end]] {
		end++
	}
	f := value.Field{Text: s.rest[:end]}
	switch string(f.Text) {
	case "null", "NaN": // Python writes NaN
		f.Text = nil
	case "true", "false", "Infinity", "-Infinity":
	default:
		if f.Kind = value.Number; !value.IsDecimal(bytes.TrimPrefix(f.Text, []byte("-"))) {
			return value.Field{}, s.unexpected("a value")
		}
	}
	s.rest = s.rest[end:]
	return f, nil
}

// string consumes the string whose quote peek has just returned. The result is never nil.
func (s *scanner) string() ([]byte, error) {
	start, escaped := len(s.scratch), false
	for t := s.rest[1:]; ; escaped = true {
		n := PlainLength(t)
		switch {
		case n == len(t) || t[n] == '\n':
			s.starved = s.starved || n == len(t)
			return nil, fmt.Errorf("%w: a string is not closed on its line", ErrJSON)
		case t[n] == '"' && !escaped:
			s.rest = t[n+1:]
			return t[:n], nil
		case t[n] == '"':
			s.rest, s.scratch = t[n+1:], append(s.scratch, t[:n]...)
			return s.scratch[start:], nil
		}
		r, size := Unescape(t[n:])
		if size == 0 {
			return nil, fmt.Errorf("%w: a string has the bad escape %s", ErrJSON, text.Quote(t[n:min(n+2, len(t))]))
		}
		s.scratch, t = text.AppendRune(append(s.scratch, t[:n]...), r), t[n+size:]
	}
}
