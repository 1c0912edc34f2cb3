package codefile

import (
	"errors"
	"iter"
	"strconv"
)

// The columns that have no key in the file.
const (
	keyColumn   = "(name)" // a member's name
	valueColumn = "value"  // a record that is a lone value
)

// records is the table of a JSON file. A key is a column, and the keys of
// nested objects are joined by dots.
type records struct {
	text        []byte
	arrangement arrangement
	keys        []string
	columns     map[string]int
	zipped      []jsonColumn // for inColumns
	zippedCodes int          // the one of them whose lines messages cite
	leftOut     [][]byte     // the keys of an outer object's other lists of codes or ids
	outerCode   []byte       // the key of a code that the first top-level object holds itself
}

func (f *File) readJSON(text []byte, opts Options) error {
	t := &records{text: text, columns: map[string]int{}}
	t.arrangement = t.arrange(opts)
	f.Format = arrangementNames[t.arrangement]
	if t.outerCode != nil && t.arrangement != inLines {
		f.warn("the outer object's own %s is left out, and the list in it is read; if the object is one record, put it in [ ]", quote(t.outerCode))
	}
	if len(t.leftOut) > 0 {
		f.warn("the outer object's %s is left out, since it does not line up with the codes that are read", quote(t.leftOut[0]))
	}
	return f.readTable(t, opts)
}

func (t *records) names() []string {
	if len(t.keys) == 1 && t.keys[0] == valueColumn {
		return nil
	}
	return t.keys
}

var errStopped = errors.New("the consumer of rows has stopped")

func (t *records) rows() iter.Seq[*row] {
	return func(yield func(*row) bool) {
		w := &recordWalker{records: t, scanner: scanner{rest: t.text}, yield: yield}
		for w.peek() != 0 {
			start := w.scanner
			err := w.topLevel()
			switch {
			case err == nil:
				w.take(',')
				continue
			case errors.Is(err, errStopped):
				return
			}
			bad := row{line: w.line(), err: err, fatal: t.arrangement != inLines || !errors.Is(err, errJSON)}
			if t.arrangement == inLines {
				w.scanner, bad.line = start, start.line()
				w.skipLine()
			}
			if !yield(&bad) || bad.fatal {
				return
			}
		}
	}
}

// A recordWalker is one walk over the records.
type recordWalker struct {
	*records
	scanner
	yield func(*row) bool
	row   row
	path  []byte
	seen  []bool // by column, in this row
}

func (w *recordWalker) topLevel() error {
	switch {
	case w.arrangement == inLines:
		return w.record(nil)
	case !w.atContainer():
		return w.unexpected("the end of the file")
	case w.arrangement == inColumns:
		return w.zipColumns()
	case w.arrangement != inWrapper:
		return w.each(w.record)
	}
	return w.each(func(key []byte) error {
		if isList(w.scanner, key) {
			return w.each(w.record)
		}
		return w.skip()
	})
}

// record yields the next value as a row, with its name if it has one.
func (w *recordWalker) record(name []byte) error {
	w.peek()
	w.row = row{line: w.line(), fields: w.row.fields[:0]}
	w.seen = w.seen[:0]
	if name != nil {
		if err := w.set([]byte(keyColumn), field{text: name}); err != nil {
			return err
		}
	}
	w.path = w.path[:0]
	if !w.atContainer() || name != nil && w.peek() == '[' {
		w.path = append(w.path, valueColumn...)
	}
	if err := w.flatten(); err != nil {
		return err
	}
	if !w.yield(&w.row) {
		return errStopped
	}
	return nil
}

// flatten adds the next value to the row under w.path.
func (w *recordWalker) flatten() error {
	prefix := len(w.path)
	switch {
	case !w.atContainer():
		value, err := w.scalar()
		if err != nil {
			return err
		}
		return w.set(w.path, value)
	case w.peek() == '[' && prefix > 0:
		if err := w.skip(); err != nil {
			return err
		}
		return w.set(w.path, field{text: []byte("[...]")})
	}
	position := 0
	return w.each(func(key []byte) error {
		if w.path = w.path[:prefix]; prefix > 0 {
			w.path = append(w.path, '.')
		}
		if position++; key == nil {
			w.path = strconv.AppendInt(w.path, int64(position), 10)
		}
		w.path = append(w.path, key...)
		return w.flatten()
	})
}

func (w *recordWalker) set(key []byte, value field) error {
	column, ok := w.columns[string(key)]
	if !ok {
		if column = len(w.keys); column == maxColumns {
			return errColumns
		}
		name, _ := toUTF8(key)
		w.keys = append(w.keys, string(name))
		w.columns[string(key)] = column
	}
	for len(w.row.fields) <= column {
		w.row.fields, w.seen = append(w.row.fields, field{}), append(w.seen, false)
	}
	if w.seen[column] {
		w.row.err = errors.New("the record has the key " + quote(key) + " twice")
	}
	w.row.fields[column], w.seen[column] = value, true
	return nil
}
