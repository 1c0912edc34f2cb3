package codefile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// A jsonColumn is a member of an outer object that has one value for each row, in
// an array or under the rows' names. pandas writes a table this way by default:
//
//	{"file": {"0": "a.jpg", "1": "b.jpg"}, "hash": {"0": "00c1", "1": "e13b"}}
type jsonColumn struct {
	key   []byte
	start scanner // at its opening bracket
	rows  int
	first []byte // the name of its first row; nil in an array
}

// readColumn consumes the array or object that comes next. It reports whether
// that is a column: one with values, none of which is a container.
func readColumn(s *scanner, key []byte) (c jsonColumn, ok bool, err error) {
	c, ok = jsonColumn{key: key, start: *s}, true
	err = s.each(func(name []byte) error {
		if c.rows++; c.rows == 1 {
			c.first = name
		}
		ok = ok && !s.atContainer()
		return s.skip()
	})
	return c, ok && c.rows > 0, err
}

// alongside returns those of the columns that have the same rows as codes.
func alongside(columns []jsonColumn, codes jsonColumn) []jsonColumn {
	return slices.DeleteFunc(columns, func(c jsonColumn) bool { return c.rows != codes.rows || !bytes.Equal(c.first, codes.first) })
}

// zipColumns yields the values that the columns have at each place as a row.
func (w *recordWalker) zipColumns() error {
	cursors := make([]scanner, len(w.zipped))
	for i, c := range w.zipped {
		cursors[i] = c.start
		cursors[i].rest = c.start.rest[1:]
	}
	for range w.zipped[0].rows {
		w.row, w.seen = row{fields: w.row.fields[:0]}, w.seen[:0]
		var rowName []byte
		for i, c := range w.zipped {
			s := &cursors[i]
			if c.first != nil {
				name, err := s.string()
				if err != nil {
					return err
				}
				if i > 0 && !bytes.Equal(name, rowName) {
					w.scanner = *s
					return fmt.Errorf("%s has the row %s where %s has %s", quote(c.key), quote(name), quote(w.zipped[0].key), quote(rowName))
				}
				rowName = name
				s.take(':')
			}
			if s.peek(); i == w.zippedCodes {
				w.row.line = s.line()
			}
			value, err := s.scalar()
			if err := errors.Join(err, w.set(c.key, value)); err != nil {
				return err
			}
			s.take(',')
		}
		if rowName != nil {
			if err := w.set([]byte(keyColumn), field{text: rowName}); err != nil {
				return err
			}
		}
		if !w.yield(&w.row) {
			return errStopped
		}
	}
	return w.skip()
}
