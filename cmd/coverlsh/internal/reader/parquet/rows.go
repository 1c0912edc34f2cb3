package parquet

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"unicode/utf8"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

// Format names the format.
func (f *File) Format() string { return "Parquet" }

// Names returns the names of the fields. Those of a struct's members are joined to its own by dots.
func (f *File) Names() []string { return f.names }

// Rows yields the rows from the first, and reads only the columns of the wanted fields.
// A field is as JSON Lines would have it, but for a list of floats, which is not spelled out.
func (f *File) Rows(wanted []bool) iter.Seq[*records.Row] {
	return func(yield func(*records.Row) bool) {
		a := f.newAssembler(wanted)
		if !a.run(yield) && a.err != nil {
			yield(&records.Row{Err: a.err, Fatal: true})
		}
	}
}

// An assembler puts the entries of some columns together into rows.
type assembler struct {
	*walk
	wanted  []int     // fields
	columns []*column // by leaf; nil if it is not wanted
	open    []*column // those that are
	row     records.Row

	text    []byte // of the row's fields
	checked int    // how long that may grow without a look at the memory
	scratch []byte
}

func (f *File) newAssembler(wanted []bool) *assembler {
	a := &assembler{walk: f.newWalk(), columns: make([]*column, len(f.leaves)), checked: 1 << 20}
	for i, field := range f.fields {
		if i >= len(wanted) || !wanted[i] {
			continue
		}
		a.wanted = append(a.wanted, i)
		for leaf := field.from; leaf < field.to; leaf++ {
			a.columns[leaf] = &column{leaf: f.leaves[leaf], walk: a.walk}
			a.open = append(a.open, a.columns[leaf])
		}
	}
	return a
}

// run reports whether it has yielded all the rows.
func (a *assembler) run(yield func(*records.Row) bool) bool {
	for leaf, c := range a.columns {
		if c != nil && c.meaning == textOrBytes {
			c.meaning = a.tellTextFromBytes(leaf)
		}
	}
	fields := make([]value.Field, len(a.file.fields))
	line := 0
	for g := range a.groups() {
		for leaf, c := range a.columns {
			if c != nil {
				c.start(g.chunks[leaf])
			}
		}
		for range g.rows {
			a.assemble(fields)
			line++
			a.row = records.Row{Line: line, Fields: fields}
			if a.err != nil || !yield(&a.row) {
				return false
			}
		}
		for _, c := range a.open {
			c.checkEnd()
		}
	}
	return a.err == nil
}

// groups yields the row groups that have rows, until the walk fails.
func (w *walk) groups() iter.Seq[*group] {
	return func(yield func(*group) bool) {
		for s := range w.file.footer.children(footerGroups) {
			g, err := w.file.parseGroup(s)
			w.fail(err)
			if w.err != nil || g.rows > 0 && !yield(g) {
				return
			}
		}
	}
}

// tellTextFromBytes judges a leaf by its first values. It leaves any damage for the rows to find.
func (a *assembler) tellTextFromBytes(leaf int) meaning {
	const enough = 256
	c := &column{leaf: a.file.leaves[leaf], walk: &walk{file: a.file, budget: a.budget}}
	defer func() { a.budget = c.walk.budget }()
	values, texts := 0, 0
	for g := range c.walk.groups() {
		for c.start(g.chunks[leaf]); !c.atEnd && values < enough; c.advance() {
			if !c.hasValue() {
				continue
			}
			if v, _ := c.value(); len(v) > 0 {
				values++
				if utf8.Valid(v) && !bytes.ContainsFunc(v, isControl) {
					texts++
				}
			}
		}
		if values == enough {
			break
		}
	}
	if 4*texts > 3*values {
		return isText
	}
	return isBytes
}

func (a *assembler) assemble(fields []value.Field) {
	for _, c := range a.open {
		c.checkRowStart()
	}
	a.text = a.text[:0]
	for _, i := range a.wanted {
		start := len(a.text)
		kind := a.field(a.file.fields[i])
		fields[i] = value.Field{Text: a.text[start:len(a.text):len(a.text)], Kind: kind}
	}
	a.checkLimits()
}

// maxRow is the limit on the wanted fields of a row, as text.
const maxRow = 1 << 29

// checkLimits is called after each row and each element of a list.
func (a *assembler) checkLimits() {
	a.fail(a.budget.check())
	if len(a.text) <= a.checked {
		return
	}
	if len(a.text) > maxRow {
		a.fail(fmt.Errorf("a row of the Parquet file is over the limit of %d MiB", maxRow>>20))
	}
	a.checked = min(len(a.text)/2*3, maxRow)
	a.fail(room.Need(2 * int64(len(a.text))))
}

// field appends the text of a field, which is empty for a null.
func (a *assembler) field(s *shape) value.Kind {
	c := a.columns[s.from]
	switch {
	case a.skipNull(s):
		return value.Plain
	case s.kind == aScalar:
		start := len(a.text)
		a.text = c.take(a.text)
		if c.meaning >= isSigned && string(a.text[start:]) != "NaN" {
			return value.Number
		}
		return value.Plain
	case s.kind == aList && s.children[0].kind == aScalar && c.meaning == isFloat:
		a.floats(s)
		return value.Floats
	}
	a.json(s)
	return value.Nested
}

// take appends the value of the current entry, and moves on.
func (c *column) take(dst []byte) []byte {
	if v, ok := c.value(); ok {
		dst = c.appendValue(dst, v)
	}
	c.advance()
	return dst
}

// skipNull passes the shape if it is null, and reports whether it was.
func (a *assembler) skipNull(s *shape) bool { return a.skipUnder(s, s.define) }

// skipUnder passes the one entry that each leaf has for a shape that is not defined to the level.
func (a *assembler) skipUnder(s *shape, level uint32) bool {
	if first := a.columns[s.from]; first.at.define >= level && !first.atEnd {
		return false
	}
	for _, c := range a.columns[s.from:s.to] {
		if c.hasValue() {
			c.stop(c.damaged("a value belongs to a null"))
		}
		c.advance()
	}
	return true
}

// continues reports whether the list has another element.
func (a *assembler) continues(list *shape) bool {
	return a.columns[list.from].at.repeat == list.items.repeat && a.err == nil
}

// floats appends a list as little-endian float32s. A null in it is not a number.
func (a *assembler) floats(list *shape) {
	c := a.columns[list.from]
	for more := !a.skipUnder(list, list.items.define); more; more = a.continues(list) {
		x := math.NaN()
		if c.hasValue() {
			if v, ok := c.value(); ok {
				x = float(v)
			}
		}
		a.text = binary.LittleEndian.AppendUint32(a.text, math.Float32bits(float32(x)))
		c.advance()
		if len(a.text) > a.checked {
			a.checkLimits()
		}
	}
}

// json appends a shape as JSON.
func (a *assembler) json(s *shape) {
	if a.skipNull(s) {
		a.text = append(a.text, "null"...)
		return
	}
	switch s.kind {
	case aScalar:
		if c := a.columns[s.from]; c.meaning >= isBoolean {
			a.text = c.take(a.text)
		} else {
			a.quoted(c)
		}
	case aStruct:
		a.text = append(a.text, '{')
		for _, member := range s.children {
			a.budget.spend(int64(len(member.name)))
			a.text = append(appendQuoted(a.text, []byte(member.name)), ':')
			a.json(member)
			a.text = append(a.text, ',')
		}
		a.text[len(a.text)-1] = '}'
	case aList:
		a.items(s, '[', ']')
	case aMap:
		a.items(s, '{', '}')
	}
}

func (a *assembler) quoted(c *column) {
	a.scratch = c.take(a.scratch[:0])
	a.text = appendQuoted(a.text, a.scratch)
}

// items appends the elements of a list, or the keys and values of a map.
func (a *assembler) items(s *shape, opener, closer byte) {
	a.text = append(a.text, opener)
	start := len(a.text)
	for more := !a.skipUnder(s, s.items.define); more; more = a.continues(s) {
		if len(a.text) > start {
			a.text = append(a.text, ',')
		}
		if s.kind == aMap {
			a.key(s.children[0])
		}
		a.json(s.children[len(s.children)-1])
		a.checkLimits()
	}
	a.text = append(a.text, closer)
}

func (a *assembler) key(s *shape) {
	if a.skipNull(s) {
		a.text = append(a.text, `""`...)
	} else {
		a.quoted(a.columns[s.from])
	}
	a.text = append(a.text, ':')
}
