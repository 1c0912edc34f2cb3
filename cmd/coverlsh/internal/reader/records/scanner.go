package records

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

const (
	// maxDepth is the limit on the nesting of JSON.
	maxDepth = 64
	// maxProseDepth is that in a file of texts, whose other fields are only passed over.
	maxProseDepth = 1000
)

var (
	// ErrJSON is in the chain of every error of syntax.
	ErrJSON = errors.New("invalid JSON")
	// ErrCutShort is in the chain of those that more text might mend.
	ErrCutShort = errors.New("the file is cut short")
	errDepth    = errors.New("nested over the limit")
)

// A scanner reads JSON in place. Unlike encoding/json it counts lines, keeps
// numbers as text and allocates nothing for a value. It allows the comments and
// trailing commas of files that were edited by hand.
type scanner struct {
	rest      []byte
	linesRead int
	depth     int
	isProse   bool   // it is in a file of texts
	multiline bool   // a string may have line breaks
	starved   bool   // it has looked for something beyond the end of rest
	scratch   []byte // holds the strings that had escapes

	backslash, lineEnd landmark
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
	if s.peek(); len(s.rest) == 0 {
		return fmt.Errorf("%w: %w where %s should be", ErrJSON, ErrCutShort, want)
	}
	found, _ := text.CutLine(s.rest[:min(len(s.rest), 20)])
	return fmt.Errorf("%w: %s where %s should be", ErrJSON, text.Quote(found), want)
}

// A container is an object or array that a scanner is in.
type container struct {
	closer byte
	values int // that it has moved to
	left   int // the bytes of text from the last of those on, or from its key
}

// enter opens the container that comes next.
func (s *scanner) enter() (container, error) {
	limit := maxDepth
	if s.isProse {
		limit = maxProseDepth
	}
	if s.depth == limit {
		return container{}, fmt.Errorf("%w: it is %w of %d levels", ErrJSON, errDepth, limit)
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
	c.values++
	c.left = len(s.rest)
	if c.closer == '}' {
		if at != '"' {
			return nil, false, s.unexpected("a name in double quotes")
		}
		if key, err = s.string(); err == nil && !s.take(':') {
			err = s.unexpected("a colon")
		}
	}
	return key, err == nil, err
}

// takeTrailingComma consumes a comma that only the end of its container follows.
func (s *scanner) takeTrailingComma(closer byte) {
	ahead := scanner{rest: s.rest}
	if ahead.take(',') && ahead.peek() == closer {
		s.take(',')
	}
	s.starved = s.starved || ahead.starved
}

// bracketedLength returns that of the container that t starts with, by its brackets and
// quotes alone, or 0 if it does not end in t.
func bracketedLength(t []byte) int {
	depth := 0
	inString := false
	for i := 0; i < len(t); i++ {
		switch c := t[i]; {
		case c == '"':
			inString = !inString
		case inString && c == '\\':
			i++
		case inString:
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
			if depth == 0 {
				return i + 1
			}
		}
	}
	return 0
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
		if n := numberListLength(s.rest); n > 0 && s.depth < maxDepth {
			f.Text = s.rest[:n]
			s.rest = s.rest[n:]
			return f, nil
		}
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

// numberListLength is a short cut for vectors. It returns the length of the array that t starts
// with, if that is on one line and has only plain numbers, or else 0.
func numberListLength(t []byte) int {
	if t[0] != '[' {
		return 0
	}
	for i := 1; ; i++ {
		if i < len(t) && t[i] == ' ' {
			i++
		}
		n := value.NumberLength(t[i:])
		i += n
		switch {
		case n == 0 || i == len(t):
			return 0
		case t[i] == ']':
			return i + 1
		case t[i] != ',':
			return 0
		}
	}
}

var endsBareValue = [256]bool{',': true, ']': true, '}': true, ' ': true, '\t': true, '\r': true, '\n': true}

func (s *scanner) bareValue() (value.Field, error) {
	end := 0
	for end < len(s.rest) && !endsBareValue[s.rest[end]] {
		end++
	}
	f := value.Field{Text: s.rest[:end], Kind: value.Literal}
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
		n := s.plainLength(t)
		for s.multiline && n < len(t) && t[n] == '\n' {
			s.linesRead++
			n += 1 + s.plainLength(t[n+1:])
		}
		switch {
		case n == len(t):
			s.starved = true
			return nil, fmt.Errorf("%w: %w in a string", ErrJSON, ErrCutShort)
		case t[n] == '\n':
			return nil, fmt.Errorf("%w: a string is not closed on its line", ErrJSON)
		case t[n] == '"' && !escaped:
			s.rest = t[n+1:]
			return t[:n], nil
		case t[n] == '"':
			s.rest, s.scratch = t[n+1:], append(s.scratch, t[:n]...)
			return s.scratch[start:], nil
		}
		r, size := unescape(t[n:])
		if size == 0 {
			return nil, fmt.Errorf("%w: a string has the bad escape %s", ErrJSON, text.Quote(t[n:min(n+2, len(t))]))
		}
		s.scratch, t = text.AppendRune(append(s.scratch, t[:n]...), r), t[n+size:]
	}
}
