package parquet

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

// An assembler puts the entries of some columns together into rows.
type assembler struct {
	*walk
	wanted  []int     // fields
	columns []*column // by leaf; nil if it is not wanted
	open    []*column // those that are

	batch
	checked int // how long its text may grow without a look at the memory
	scratch []byte
}

// newAssembler takes over the columns of the last one, as a walk that follows a sample
// starts with pages that they may still hold.
func (f *File) newAssembler(wanted []bool) *assembler {
	a := &assembler{walk: f.newWalk(), columns: make([]*column, len(f.leaves)), checked: 1 << 20}
	last := f.last
	if last != nil {
		a.packed = last.packed
	}
	for i, field := range f.fields {
		if i >= len(wanted) || !wanted[i] {
			continue
		}
		a.wanted = append(a.wanted, i)
		for leaf := field.from; leaf < field.to; leaf++ {
			c := &column{leaf: f.leaves[leaf]}
			if last != nil && last.columns[leaf] != nil {
				c = last.columns[leaf]
			}
			c.walk = a.walk
			a.columns[leaf] = c
			a.open = append(a.open, c)
		}
	}
	f.last = a
	return a
}

// run adds rows to the batch, and calls handOver whenever that is full. It stops at an error, or when that returns false.
func (a *assembler) run(handOver func() bool) {
	a.tellTextFromBytes()
	for g := range a.groups() {
		for leaf, c := range a.columns {
			if c != nil {
				c.start(&g.Columns[leaf].Chunk)
			}
		}
		for range g.Rows {
			a.addRow()
			if a.err != nil || a.isFull() && !handOver() {
				return
			}
		}
		for _, c := range a.open {
			c.checkEnd()
		}
	}
}

// groups yields the row groups that have rows, until the walk fails.
func (w *walk) groups() iter.Seq[*group] {
	return func(yield func(*group) bool) {
		for _, g := range w.file.footer.Groups {
			if w.err != nil || g.Rows > 0 && !yield(&g) {
				return
			}
		}
	}
}

// A sample counts the first values of a leaf that are not empty, and those of them that are text.
type sample struct{ leaf, values, texts int }

const enoughValues = 256

// tellTextFromBytes settles the meaning of the wanted leaves whose type leaves it open.
func (a *assembler) tellTextFromBytes() {
	var samples []sample
	for leaf, c := range a.columns {
		if c != nil && c.meaning == textOrBytes {
			samples = append(samples, sample{leaf: leaf})
		}
	}
	for g := range a.groups() {
		if !slices.ContainsFunc(samples, func(t sample) bool { return t.values < enoughValues }) {
			break
		}
		for i, t := range samples {
			if t.values < enoughValues {
				samples[i].add(a.columns[t.leaf], &g.Columns[t.leaf].Chunk)
			}
		}
	}
	if a.err != nil {
		return
	}
	for _, t := range samples {
		a.columns[t.leaf].meaning = isBytes
		if 4*t.texts > 3*t.values {
			a.columns[t.leaf].meaning = isText
		}
	}
}

func (t *sample) add(c *column, of *chunk) {
	for c.start(of); !c.atEnd && t.values < enoughValues; c.advance() {
		if !c.hasValue() {
			continue
		}
		if v, _ := c.value(); len(v) > 0 {
			t.values++
			if utf8.Valid(v) && !bytes.ContainsFunc(v, isControl) {
				t.texts++
			}
		}
	}
}

// addRow counts a row only if it is whole.
func (a *assembler) addRow() {
	for _, c := range a.open {
		c.checkRowStart()
	}
	for _, i := range a.wanted {
		kind := a.field(a.file.fields[i])
		a.cells = append(a.cells, cell{len(a.text), kind})
	}
	a.checkLimits()
	if a.err == nil {
		a.rows++
	}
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
		start := len(a.text)
		a.floats(s)
		if a.spellSmall(start) {
			return value.Nested
		}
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

// spellSmall turns the floats from start on into JSON if all are bits or bytes, which may make up a code. It reports whether it did.
func (a *assembler) spellSmall(start int) bool {
	a.scratch = append(a.scratch[:0], '[')
	for v := range slices.Chunk(a.text[start:], 4) {
		x := float(v)
		if x != math.Trunc(x) || x < math.MinInt8 || x > math.MaxUint8 {
			return false
		}
		a.scratch = append(strconv.AppendInt(a.scratch, int64(x), 10), ".0,"...)
	}
	a.text = append(append(a.text[:start], bytes.TrimSuffix(a.scratch, []byte(","))...), ']')
	return true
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
