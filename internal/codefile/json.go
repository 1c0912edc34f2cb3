package codefile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
)

// maxDepth is the limit on the nesting of JSON.
const maxDepth = 64

var (
	errJSON  = errors.New("invalid JSON")
	errDepth = fmt.Errorf("the JSON is nested over the limit of %d levels", maxDepth)
)

// A scanner reads JSON in place. Unlike encoding/json it counts lines, keeps
// numbers as text and allocates only for strings with escapes. It allows the
// comments and trailing commas of files that were edited by hand.
type scanner struct {
	rest      []byte
	linesRead int
	depth     int
}

func (s *scanner) line() int { return s.linesRead + 1 }

// peek returns the next byte that matters, or 0 at the end.
func (s *scanner) peek() byte {
	for len(s.rest) > 0 {
		switch c := s.rest[0]; {
		case c == '\n':
			s.linesRead++
			fallthrough
		case c == ' ' || c == '\t' || c == '\r':
			s.rest = s.rest[1:]
		case c == '#' || startsComment(s.rest):
			s.skipLine()
		case c == utf8BOM[0] && bytes.HasPrefix(s.rest, []byte(utf8BOM)):
			s.rest = s.rest[len(utf8BOM):]
		default:
			return c
		}
	}
	return 0
}

func (s *scanner) skipLine() {
	_, s.rest = cutLine(s.rest)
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
		return fmt.Errorf("%w: the file is cut short where %s should be", errJSON, want)
	}
	found, _ := cutLine(s.rest[:min(len(s.rest), 20)])
	return fmt.Errorf("%w: %s where %s should be", errJSON, quote(found), want)
}

// each calls visit at each value of the object or array that comes next, and
// visit must consume the value. In an array the key is nil.
func (s *scanner) each(visit func(key []byte) error) error {
	isObject, closer := s.peek() == '{', byte(']')
	if isObject {
		closer = '}'
	}
	if s.depth == maxDepth {
		return errDepth
	}
	s.rest = s.rest[1:]
	s.depth++
	for !s.take(closer) {
		var key []byte
		if isObject {
			var err error
			if key, err = s.string(); err != nil {
				return err
			}
			if !s.take(':') {
				return s.unexpected("a colon")
			}
		}
		if err := visit(key); err != nil {
			return err
		}
		if !s.take(',') && s.peek() != closer {
			return s.unexpected("a comma or " + string(closer))
		}
	}
	s.depth--
	return nil
}

func (s *scanner) atContainer() bool { return s.peek() == '{' || s.peek() == '[' }

func (s *scanner) skip() error {
	if s.atContainer() {
		return s.each(func([]byte) error { return s.skip() })
	}
	_, err := s.scalar()
	return err
}

func (s *scanner) scalar() (field, error) {
	if s.peek() == '"' {
		text, err := s.string()
		return field{text: text}, err
	}
	end := bytes.IndexAny(s.rest, ",]} \t\r\n")
	if end < 0 {
		end = len(s.rest)
	}
	value := field{text: s.rest[:end]}
	switch string(value.text) {
	case "null", "NaN": // Python writes NaN
		value.text = nil
	case "true", "false", "Infinity", "-Infinity":
	default:
		digits := bytes.TrimPrefix(value.text, []byte("-"))
		if value.number = len(digits) > 0 && (classOf(digits) < classLetter || isFloat(digits)); !value.number {
			return field{}, s.unexpected("a value")
		}
	}
	s.rest = s.rest[end:]
	return value, nil
}

func (s *scanner) string() ([]byte, error) {
	if s.peek() != '"' {
		return nil, s.unexpected("a name in double quotes")
	}
	escaped := false
	for i := 1; i < len(s.rest) && s.rest[i] != '\n'; i++ {
		switch s.rest[i] {
		case '\\':
			escaped = true
			i++
		case '"':
			literal := s.rest[:i+1]
			s.rest = s.rest[i+1:]
			if !escaped {
				return literal[1:i], nil
			}
			var text string
			literal, _ = toUTF8(literal)
			if err := json.Unmarshal(literal, &text); err != nil {
				return nil, fmt.Errorf("%w: %w", errJSON, err)
			}
			return []byte(text), nil
		}
	}
	return nil, fmt.Errorf("%w: a string is not closed on its line", errJSON)
}

// startsLikeJSON tells JSON from text that starts with a label such as
// "[draft] a.jpg" or "{1b4e28ba-…}".
func startsLikeJSON(text []byte) bool {
	s := scanner{rest: text}
	switch {
	case s.take('{'):
		return s.peek() == '"' || s.peek() == '}' || s.peek() == '\''
	case s.take('['):
		if s.atContainer() || s.peek() == '"' || s.peek() == 0 {
			return true
		}
		if _, err := s.scalar(); err != nil && s.peek() != ']' {
			return false
		}
		return !s.take(']') || s.peek() == 0
	}
	return false
}
