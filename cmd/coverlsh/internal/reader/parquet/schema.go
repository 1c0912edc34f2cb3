package parquet

import (
	"errors"
	"fmt"
	"slices"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

const (
	maxDepth = 64
	// maxNameBytes is for all dotted names together, each of which repeats those of its parents.
	maxNameBytes = 16 << 20
)

// A schema has the leaves of a file, and the fields that they make up.
type schema struct {
	leaves []*leaf
	// As in JSON Lines, each member of a struct is a field, and a list or a map is one field.
	fields []*shape
	names  []string

	elements, nameBytes int
}

// A leaf is a column as the file stores it.
type leaf struct {
	name     string // its path, with dots
	physical format.Type
	width    int // of a value in bytes; 0 if it varies
	levels       // the highest
	scalar
}

// levels counts the repeated, and the repeated or optional, elements on a path.
type levels struct{ repeat, define uint32 }

// An element is a node of the schema as the file spells it.
type element struct {
	*format.SchemaElement
	logical format.LogicalType
	levels
	name       string
	isRepeated bool
	children   []*element
	from, to   int // its leaves
}

// A shape is a node of the schema as users think of it.
type shape struct {
	kind     shapeKind
	name     string
	from, to int    // its leaves
	define   uint32 // it is null under this level
	// A list or a map is empty under items.define, and goes on at items.repeat.
	items levels
	// A list has its element, a map its key and its value, and a struct its members.
	children []*shape
}

type shapeKind uint8

const (
	aScalar shapeKind = iota
	aStruct
	aList
	aMap
)

func (s *schema) parseSchema(list []format.SchemaElement) error {
	root, err := s.parseElement(list, levels{}, "", 0)
	if err != nil {
		return err
	}
	if s.elements < len(list) {
		return damaged("its schema has more than one root")
	}
	for _, e := range root.children {
		s.addFields(e.shape(), e.name)
	}
	return nil
}

// parseElement takes an element and all below it from the list, which is in depth-first order.
func (s *schema) parseElement(list []format.SchemaElement, above levels, prefix string, depth int) (*element, error) {
	if s.elements == len(list) {
		return nil, damaged("its schema ends early")
	}
	fields := &list[s.elements]
	name, _ := text.ToUTF8([]byte(fields.Name))
	e := &element{SchemaElement: fields, logical: orZero(fields.LogicalType), levels: above, name: string(name), from: len(s.leaves)}
	s.elements++
	s.nameBytes += len(prefix) + len(name)
	switch {
	case depth > maxDepth:
		return nil, fmt.Errorf("the Parquet schema is nested over the limit of %d levels", maxDepth)
	case len(s.leaves) == records.MaxColumns || s.elements > 4*records.MaxColumns || s.nameBytes > maxNameBytes:
		return nil, fmt.Errorf("the Parquet schema is over the limit of %d columns, or their names over that of %d MiB", records.MaxColumns, maxNameBytes>>20)
	}

	if depth > 0 {
		switch orZero(e.RepetitionType) {
		case format.Repeated:
			e.isRepeated = true
			e.repeat++
			e.define++
		case format.Optional:
			e.define++
		}
		if e.NumChildren <= 0 {
			e.to = e.from + 1
			return e, s.addLeaf(e, prefix+e.name)
		}
		prefix += e.name + "."
	}
	for range e.NumChildren {
		child, err := s.parseElement(list, e.levels, prefix, depth+1)
		if err != nil {
			return nil, err
		}
		e.children = append(e.children, child)
	}
	e.to = len(s.leaves)
	if e.to == 0 {
		return nil, errors.New("the Parquet file has no columns")
	}
	return e, nil
}

var widths = map[format.Type]int{format.Boolean: 1, format.Int32: 4, format.Int64: 8, format.Int96: 12, format.Float: 4, format.Double: 8, format.ByteArray: 0}

func (s *schema) addLeaf(e *element, name string) error {
	const mostWidth = 1 << 28
	l := &leaf{name: name, physical: orZero(e.Type), levels: e.levels}
	var isKnown bool
	l.width, isKnown = widths[l.physical]
	if length := orZero(e.TypeLength); l.physical == format.FixedLenByteArray && 0 < length && length <= mostWidth {
		l.width = int(length)
		isKnown = true
	}
	if !isKnown || e.Type == nil {
		return damaged("the column %s has no known type", text.Quote(name))
	}
	l.scalar = scalarOf(e, l)
	s.leaves = append(s.leaves, l)
	return nil
}

func (s *schema) addFields(of *shape, name string) {
	if of.kind != aStruct {
		s.fields = append(s.fields, of)
		s.names = append(s.names, name)
		return
	}
	for _, member := range of.children {
		s.addFields(member, name+"."+member.name)
	}
}

// orZero returns the value of an optional field.
func orZero[T any](field *T) (value T) {
	if field != nil {
		value = *field
	}
	return value
}

// is reports whether the element has one of the converted types, which came before the logical ones.
func (e *element) is(converted ...deprecated.ConvertedType) bool {
	return e.ConvertedType != nil && slices.Contains(converted, *e.ConvertedType)
}

// shape makes a list of a repeated element that no list or map has claimed.
func (e *element) shape() *shape {
	if !e.isRepeated {
		return e.shapeOfOne()
	}
	return &shape{kind: aList, name: e.name, from: e.from, to: e.to, define: e.define - 1, items: e.levels, children: []*shape{e.shapeOfOne()}}
}

// shapeOfOne returns the shape of one occurrence of the element.
func (e *element) shapeOfOne() *shape {
	s := &shape{name: e.name, from: e.from, to: e.to, define: e.define}
	isMap := e.logical.Map != nil || e.is(deprecated.Map, deprecated.MapKeyValue)
	isList := e.logical.List != nil || e.is(deprecated.List)
	switch {
	case len(e.children) == 0:
		s.kind = aScalar
	case (isMap || isList) && len(e.children) == 1 && e.children[0].isRepeated:
		items := e.children[0]
		s.kind = aList
		s.items = items.levels
		switch {
		case isMap && items.isKeyAndValue():
			s.kind = aMap
			s.children = items.shapesOfChildren()
		case items.wrapsElementOf(e):
			s.children = items.shapesOfChildren()
		default:
			s.children = []*shape{items.shapeOfOne()}
		}
	default:
		s.kind = aStruct
		s.children = e.shapesOfChildren()
	}
	return s
}

func (e *element) shapesOfChildren() []*shape {
	shapes := make([]*shape, len(e.children))
	for i, child := range e.children {
		shapes[i] = child.shape()
	}
	return shapes
}

func (e *element) isKeyAndValue() bool {
	return len(e.children) == 2 && len(e.children[0].children) == 0 && !e.children[0].isRepeated
}

// wrapsElementOf tells today's lists of three levels from the older ones of two, in which the
// repeated element is itself the list's element.
func (e *element) wrapsElementOf(list *element) bool {
	return len(e.children) == 1 && !e.children[0].isRepeated && e.name != "array" && e.name != list.name+"_tuple"
}
