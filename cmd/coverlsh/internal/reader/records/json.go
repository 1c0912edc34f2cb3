package records

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// The columns that have no key in a JSON file.
const (
	NameColumn  = "(name)" // a member's name
	ValueColumn = "value"  // a record that is a lone value
)

// An Arrangement is where the records of a JSON file are.
type Arrangement uint8

// The arrangements.
const (
	InLines   Arrangement = iota // each top-level value is one
	InArray                      // the elements of an array
	InObject                     // the members of an object, named by their keys
	InWrapper                    // the elements of one array in an object
	InColumns                    // one value from each of some members of an object
)

func (a Arrangement) String() string {
	return [...]string{"JSON Lines", "JSON array", "JSON object of names and values", "JSON array inside an object", "JSON object of columns"}[a]
}

// JSON reads records. A key is a column, and the keys of nested objects are
// joined by dots. An array in a record is one field.
type JSON struct {
	Arrangement Arrangement

	// InWrapper: the key of the array, and what to do with the other members.
	ListKey []byte
	Other   func(Member)

	// InColumns: the members, all in memory, and the one whose lines a row cites.
	// pandas writes a table this way by default:
	//
	//	{"file": {"0": "a.jpg", "1": "b.jpg"}, "hash": {"0": "00c1", "1": "e13b"}}
	Columns []Member
	Cited   int

	// Paths are those that the user has named. They may lead into an array, as "messages.0.content"
	// does, whose elements then count from 0.
	Paths []string
	// Prose is for a file of texts. Only Paths then lead into objects.
	Prose bool

	keys    []string
	columns map[string]int
	isFixed bool // other keys are passed over
}

// Fix makes the given keys the only columns.
func (j *JSON) Fix(keys []string) {
	j.keys = nil
	j.columns = map[string]int{}
	for _, key := range keys {
		j.columns[key] = len(j.keys)
		j.keys = append(j.keys, key)
	}
	j.Paths = keys
	j.isFixed = true
}

// Clone returns a reader for another goroutine. They number the keys that they meet later apart.
func (j *JSON) Clone() JSON {
	clone := *j
	clone.keys = slices.Clone(j.keys)
	clone.columns = maps.Clone(j.columns)
	return clone
}

// ignored is the column of a key that is passed over.
const ignored = -1

// Column returns the number of a key's column, which it adds if need be.
func (j *JSON) Column(key []byte) (int, error) {
	column, ok := j.columns[string(key)]
	switch {
	case ok:
		return column, nil
	case j.isFixed:
		if name, isLegacy := text.ToUTF8(key); isLegacy {
			return j.Column(name)
		}
		return ignored, nil
	case len(j.keys) == MaxColumns:
		return 0, errColumns
	}
	name, _ := text.ToUTF8(key)
	j.columns[string(key)] = len(j.keys)
	j.keys = append(j.keys, string(name))
	return len(j.keys) - 1, nil
}

// Keys returns the name of each column that Rows has met so far.
func (j *JSON) Keys() []string { return j.keys }

var errStopped = errors.New("no more rows are wanted, or can be read")

// Rows yields the records. Columns keep their numbers from one call to the next.
func (j *JSON) Rows(w *text.Window) iter.Seq[*Row] {
	if j.columns == nil {
		j.columns = map[string]int{}
	}
	return func(yield func(*Row) bool) {
		r := &jsonReader{JSON: j, w: w, yield: yield}
		r.scanner = scanner{rest: w.Text, linesRead: w.Place().Lines, isProse: j.Prose, multiline: j.Prose && j.Arrangement != InLines}
		r.hasDots = slices.ContainsFunc(j.Paths, func(path string) bool { return strings.Contains(path, ".") })
		var err error
		switch j.Arrangement {
		case InLines:
			err = r.readLines()
		case InColumns:
			err = r.readColumns()
		default:
			err = r.readContainers()
		}
		if err != nil && !errors.Is(err, errStopped) {
			yield(&Row{Line: r.line(), Err: err, Fatal: true})
		}
	}
}

// A jsonReader is one walk over the records.
type jsonReader struct {
	*JSON
	scanner
	w     *text.Window
	yield func(*Row) bool
	row   Row
	path  []byte
	seen  []bool // by column, in this row
	last  int    // the column that was last set
	leads []lead // of the members of the last record

	hasDots bool // one of Paths leads into something
}

// A lead is the text before a member's value, such as `, "hash": `. Records nearly always repeat
// those of the last, and then need not have their keys parsed.
type lead struct {
	text   []byte
	column int
}

// step calls parse, and calls it again from the same place with more text for as
// long as it runs off the end of the window.
func (r *jsonReader) step(parse func() error) error {
	for {
		r.starved, r.scratch = false, r.scratch[:0]
		rest, linesRead, depth := r.rest, r.linesRead, r.depth
		if err := parse(); !r.starved || r.w.Final {
			return err
		}
		if r.w.Text = rest; !r.w.More() {
			return errStopped
		}
		r.rest, r.linesRead, r.depth = r.w.Text, linesRead, depth
		r.backslash = landmark{}
		r.lineEnd = landmark{}
	}
}

// atValue moves to the next top-level value. It returns errStopped at the end, and then leaves in
// the window only what more text could change.
func (r *jsonReader) atValue() error {
	if len(r.rest) > 0 && r.rest[0] == '{' {
		return nil
	}
	err := r.step(func() error {
		for r.take(',') {
		}
		if len(r.rest) == 0 {
			return errStopped
		}
		return nil
	})
	if err != nil && bytes.HasSuffix(r.w.Text, []byte("\n")) {
		r.w.Text = nil
	}
	return err
}

// endLine consumes what follows a record on its line, if that is no more than spaces and a comma.
func (r *jsonReader) endLine() {
	for i, c := range r.rest {
		switch c {
		case '\n':
			r.rest = r.rest[i+1:]
			r.linesRead++
			return
		case ' ', '\t', '\r', ',':
		default:
			return
		}
	}
}

func (r *jsonReader) emit() error {
	r.row.Span.End = r.w.Offset(len(r.rest))
	if !r.yield(&r.row) {
		return errStopped
	}
	return nil
}

// readLines goes on at the next line after an error of syntax.
func (r *jsonReader) readLines() (err error) {
	for err == nil {
		if err = r.atValue(); err != nil {
			break
		}
		err = r.step(func() error {
			rest, linesRead := r.rest, r.linesRead
			r.row.Span.Start = r.w.Offset(len(rest))
			err := r.record(nil)
			if err != nil && errors.Is(err, ErrJSON) {
				r.rest, r.linesRead, r.depth, r.row.Fields, r.row.Err = rest, linesRead, 0, r.row.Fields[:0], err
				r.skipLine()
				return nil
			}
			r.endLine()
			return err
		})
		if err == nil {
			err = r.emit()
		}
	}
	return err
}

func (r *jsonReader) readContainers() (err error) {
	for err == nil {
		switch err = r.atValue(); {
		case err != nil:
		case !r.atContainer():
			err = r.unexpected("the end of the file")
		case r.Arrangement == InWrapper:
			err = r.readWrapper()
		default:
			err = r.stream(r.element, r.emit)
		}
	}
	return err
}

func (r *jsonReader) readWrapper() error {
	var atList bool
	var other Member
	return r.stream(func(key []byte) (err error) {
		if atList = r.peek() == '[' && bytes.Equal(key, r.ListKey); !atList {
			other.Key = key
			other.Field, err = r.field()
		}
		return err
	}, func() error {
		if atList {
			return r.stream(r.element, r.emit)
		}
		r.Other(other)
		return nil
	})
}

// stream is like each, for a container that may be larger than the window. It
// may call parse many times for a value, and then calls use once.
func (r *jsonReader) stream(parse func(key []byte) error, use func() error) error {
	c, err := r.enter()
	for err == nil {
		before, ok := c, false
		err = r.step(func() (err error) {
			var key []byte
			c = before
			if key, ok, err = r.next(&c); ok {
				r.row.Span = Span{Start: r.w.Offset(c.left), Joined: c.values > 1}
				err = parse(key)
			}
			if ok && err == nil {
				r.takeTrailingComma(c.closer) // so that it goes with its record
			}
			return err
		})
		if err != nil || !ok {
			break
		}
		err = use()
	}
	return err
}

// readColumns yields the values that the columns have at each place as a row.
func (r *jsonReader) readColumns() (err error) {
	cursors, containers := make([]scanner, len(r.Columns)), make([]container, len(r.Columns))
	for i, column := range r.Columns {
		cursors[i] = scanner{rest: column.Text, linesRead: column.linesBefore, isProse: r.Prose}
		if containers[i], err = cursors[i].enter(); err != nil {
			return err
		}
	}
	for err == nil {
		r.startRow()
		var rowName []byte
		for i, column := range r.Columns {
			s := &cursors[i]
			s.scratch = s.scratch[:0]
			name, ok, err := s.next(&containers[i])
			if !ok {
				return err
			}
			if r.linesRead = s.linesRead; i > 0 && !bytes.Equal(name, rowName) {
				return fmt.Errorf("%s has the row %s where %s has %s", text.Quote(column.Key), text.Quote(name), text.Quote(r.Columns[0].Key), text.Quote(rowName))
			}
			if s.peek(); i == r.Cited {
				r.row.Line = s.line()
			}
			f, err := s.field()
			if err := errors.Join(err, r.set(column.Key, f)); err != nil {
				return err
			}
			rowName = name
		}
		if rowName != nil {
			err = r.set([]byte(NameColumn), value.Field{Text: rowName})
		}
		if err == nil {
			err = r.emit()
		}
	}
	return err
}

func (r *jsonReader) startRow() {
	r.row.Line, r.row.Fields, r.row.Err = r.line(), r.row.Fields[:0], nil
	r.seen, r.last = r.seen[:0], -1
	r.row.Raw = nil
}

// element is record for a value in a container. Among texts, an error of syntax within
// brackets that pair up makes only that row bad.
func (r *jsonReader) element(name []byte) error {
	isBracketed := r.atContainer()
	rest, linesRead, depth := r.rest, r.linesRead, r.depth
	err := r.record(name)
	if err == nil || !r.Prose || !isBracketed || !errors.Is(err, ErrJSON) {
		return err
	}
	length := bracketedLength(rest)
	if length == 0 {
		r.starved = r.starved || len(rest) <= text.MaxProse
		return err
	}
	r.rest = rest[length:]
	r.linesRead = linesRead + bytes.Count(rest[:length], []byte("\n"))
	r.depth = depth
	r.backslash = landmark{}
	r.lineEnd = landmark{}
	r.row.Fields = r.row.Fields[:0]
	r.row.Err = err
	return nil
}

// record makes a row of the next value, with its name if it has one.
func (r *jsonReader) record(name []byte) error {
	r.peek()
	r.startRow()
	if name != nil {
		if err := r.set([]byte(NameColumn), value.Field{Text: name}); err != nil {
			return err
		}
	}
	r.path = r.path[:0]
	if !r.atContainer() || name != nil && r.peek() == '[' {
		r.path = append(r.path, ValueColumn...)
	}
	start := r.rest
	err := r.flatten()
	r.row.Raw = start[:len(start)-len(r.rest)]
	return err
}

// leadsIn reports whether the members of the container that comes next, under r.path, are columns.
func (r *jsonReader) leadsIn(opener byte) bool {
	switch {
	case opener != '{' && opener != '[':
		return false
	case len(r.path) == 0:
		return true
	}
	for _, path := range r.Paths {
		if len(path) > len(r.path) && path[len(r.path)] == '.' && strings.EqualFold(path[:len(r.path)], string(r.path)) {
			return true
		}
	}
	return opener == '{' && !r.Prose && !r.isFixed
}

// flatten adds the next value to the row under r.path.
func (r *jsonReader) flatten() error {
	prefix := len(r.path)
	if !r.leadsIn(r.peek()) {
		f, err := r.field()
		if err != nil {
			return err
		}
		return r.set(r.path, f)
	}
	c, err := r.enter()
	for isRecord := prefix == 0 && c.closer == '}'; err == nil; {
		member, before, line := c.values, r.rest, r.linesRead
		if isRecord && member < len(r.leads) && r.follows(r.leads[member].text) {
			var f value.Field
			if f, err = r.field(); err == nil {
				r.put(r.leads[member].column, f)
			}
			c.values++
			continue
		}
		var key []byte
		var ok bool
		if key, ok, err = r.next(&c); !ok {
			break
		}
		learn := isRecord && member <= len(r.leads) && len(key) > 0 && !r.mayLeadIn(r.peek()) && line == r.linesRead
		before = before[:len(before)-len(r.rest)]
		if r.path = r.path[:prefix]; prefix > 0 {
			r.path = append(r.path, '.')
		}
		if key == nil && prefix == 0 {
			r.path = strconv.AppendInt(r.path, int64(c.values), 10) // as columns count
		} else if key == nil {
			r.path = strconv.AppendInt(r.path, int64(c.values-1), 10)
		}
		r.path = append(r.path, key...)
		if err = r.flatten(); learn && err == nil {
			if member == len(r.leads) {
				r.leads = append(r.leads, lead{})
			}
			r.leads[member] = lead{append(r.leads[member].text[:0], before...), r.last}
		}
	}
	return err
}

// mayLeadIn is true wherever leadsIn is, whatever the path.
func (r *jsonReader) mayLeadIn(opener byte) bool {
	return opener == '{' || opener == '[' && r.hasDots
}

// follows consumes a lead if it comes next, and only one field after it.
func (r *jsonReader) follows(lead []byte) bool {
	n := len(lead)
	if len(r.rest) <= n || string(r.rest[:n]) != string(lead) || r.mayLeadIn(r.rest[n]) || mayBeSpace[r.rest[n]] {
		return false
	}
	r.rest = r.rest[n:]
	return true
}

func (r *jsonReader) set(key []byte, f value.Field) error {
	column := r.last + 1 // records nearly always keep their keys in one order
	if column >= len(r.keys) || r.keys[column] != string(key) {
		var err error
		if column, err = r.Column(key); err != nil {
			return err
		}
	}
	r.put(column, f)
	return nil
}

func (r *jsonReader) put(column int, f value.Field) {
	if column == ignored {
		r.last = ignored
		return
	}
	for len(r.row.Fields) <= column {
		r.row.Fields, r.seen = append(r.row.Fields, value.Field{}), append(r.seen, false)
	}
	if r.seen[column] {
		r.row.Err = errors.New("the record has the key " + text.Quote(r.keys[column]) + " twice")
	}
	r.row.Fields[column], r.seen[column], r.last = f, true, column
}
