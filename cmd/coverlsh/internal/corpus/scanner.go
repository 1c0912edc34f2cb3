package corpus

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// maxDepth is the limit on the nesting of JSON.
const maxDepth = 1000

var errCutShort = errors.New("invalid JSON: the record is cut short")

// A scanner checks one record of JSON and finds its members, in place. Beyond the
// standard it allows what can mean only one thing: control characters in strings,
// and Python's NaN and Infinity.
type scanner struct {
	rest []byte
	key  []byte // holds the last name that had escapes
}

// peek returns the next byte that is not a space, or 0 at the end.
func (s *scanner) peek() byte {
	for ; len(s.rest) > 0; s.rest = s.rest[1:] {
		if !isSpace(s.rest[0]) {
			return s.rest[0]
		}
	}
	return 0
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\r' || c == '\t' }

func (s *scanner) take(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

func (s *scanner) unexpected(want string) error {
	if s.peek(); len(s.rest) == 0 {
		return errCutShort
	}
	return fmt.Errorf("invalid JSON: %s where %s should be", text.Quote(bytes.TrimSpace(s.rest[:min(len(s.rest), 20)])), want)
}

// members calls visit for each member of a record, which must be one object. A value
// is as it was written, and a name is valid for the call alone.
func (s *scanner) members(record []byte, visit func(name, value []byte)) error {
	if s.rest = record; s.peek() != '{' {
		return fmt.Errorf("the record is not a JSON object: it starts with %s", text.Quote(bytes.TrimSpace(s.rest[:min(len(s.rest), 20)])))
	}
	if err := s.container(0, visit); err != nil {
		return err
	}
	if s.peek(); len(s.rest) > 0 {
		return s.unexpected("the end of the line")
	}
	return nil
}

// container consumes an object or an array. Unless visit is nil, it is an object.
func (s *scanner) container(depth int, visit func(name, value []byte)) error {
	if depth == maxDepth {
		return fmt.Errorf("the JSON is nested over the limit of %d levels", maxDepth)
	}
	closer := byte(']')
	if s.rest[0] == '{' {
		closer = '}'
	}
	s.rest = s.rest[1:]
	for first := true; !s.take(closer); first = false {
		if !first && !s.take(',') {
			return s.unexpected("a comma or " + string(closer))
		}
		var name []byte
		if closer == '}' {
			if s.peek() != '"' {
				return s.unexpected("a name in double quotes")
			}
			var err error
			if name, err = s.value(depth); err != nil {
				return err
			}
			if !s.take(':') {
				return s.unexpected("a colon")
			}
		}
		value, err := s.value(depth)
		if err != nil {
			return err
		}
		if visit != nil {
			visit(unquote(&s.key, name), value)
		}
	}
	return nil
}

// value consumes a value, and returns it as it was written.
func (s *scanner) value(depth int) (value []byte, err error) {
	first := s.peek()
	start := s.rest
	switch first {
	case '"':
		err = s.string()
	case '{', '[':
		err = s.container(depth+1, nil)
	default:
		err = s.bare()
	}
	return start[:len(start)-len(s.rest)], err
}

func (s *scanner) bare() error {
	n := 0
	for n < len(s.rest) && s.rest[n] != ',' && s.rest[n] != ']' && s.rest[n] != '}' && !isSpace(s.rest[n]) {
		n++
	}
	switch string(s.rest[:n]) {
	case "null", "true", "false", "NaN", "Infinity", "-Infinity":
	default:
		if !isNumber(s.rest[:n]) {
			return s.unexpected("a value")
		}
	}
	s.rest = s.rest[n:]
	return nil
}

func isNumber(t []byte) bool {
	take := func(a, b byte) bool {
		if len(t) == 0 || t[0] != a && t[0] != b {
			return false
		}
		t = t[1:]
		return true
	}
	digits := func() bool {
		before := len(t)
		for len(t) > 0 && t[0]-'0' <= 9 {
			t = t[1:]
		}
		return len(t) < before
	}
	take('-', '-')
	if !take('0', '0') && !digits() || take('.', '.') && !digits() {
		return false
	}
	if take('e', 'E') {
		take('+', '-')
		return digits() && len(t) == 0
	}
	return len(t) == 0
}

func (s *scanner) string() error {
	for t := s.rest[1:]; ; {
		if len(t) == 0 || t[0] != '\\' {
			t = t[plainLength(t):]
		}
		switch {
		case len(t) > 0 && t[0] == '"':
			s.rest = t[1:]
			return nil
		case len(t) < 2:
			return errCutShort
		default:
			_, size := records.Unescape(t)
			if size == 0 && t[1] == 'u' && len(t) < 6 {
				return errCutShort
			} else if size == 0 {
				return fmt.Errorf("invalid JSON: a string has the bad escape %s", text.Quote(t[:2]))
			}
			t = t[size:]
		}
	}
}

// plainLength returns how many bytes of t precede a quote or a backslash.
func plainLength(t []byte) int {
	n := records.PlainLength(t)
	for n < len(t) && t[n] == '\n' {
		n += 1 + records.PlainLength(t[n+1:])
	}
	return n
}

// unquote returns the content of a string that a scanner has checked, in *buffer if
// it has escapes. Half of a surrogate pair stays, as text.AppendRune keeps it.
func unquote(buffer *[]byte, quoted []byte) []byte {
	t := quoted[1 : len(quoted)-1]
	if bytes.IndexByte(t, '\\') < 0 {
		return t
	}
	out := (*buffer)[:0]
	for len(t) > 0 {
		if t[0] == '\\' {
			r, size := records.Unescape(t)
			out, t = text.AppendRune(out, r), t[size:]
			continue
		}
		n := plainLength(t)
		out, t = append(out, t[:n]...), t[n:]
	}
	*buffer = out
	return out
}
