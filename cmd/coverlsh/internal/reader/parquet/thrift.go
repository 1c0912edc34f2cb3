package parquet

import (
	"encoding/binary"
	"errors"
	"iter"
	"slices"
)

// A structure is a struct of Thrift's compact protocol, in which Parquet writes its footer and its page
// headers. Its fields stay encoded, so a claimed size allocates nothing, and one that we do not know
// is written back as it was. A field that is absent, or of another kind, reads as zero.
type structure []member

type member struct {
	id   int64
	kind thriftKind
	raw  []byte
}

type thriftKind byte

const (
	thriftStop thriftKind = iota
	thriftTrue
	thriftFalse
	thriftByte
	thriftInt16
	thriftInt32
	thriftInt64
	thriftDouble
	thriftBinary
	thriftList
	thriftSet
	thriftMap
	thriftStruct
)

// Parquet's own structs are nested 8 deep, and have under 20 fields.
const (
	maxThriftDepth  = 16
	maxThriftFields = 64
)

var (
	errThriftShort = errors.New("it ends early")
	errThriftForm  = errors.New("it is malformed")
)

// A thriftReader keeps its first error, after which it has no data.
type thriftReader struct {
	data []byte
	err  error
}

func (r *thriftReader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
	r.data = nil
}

func (r *thriftReader) skipBytes(n uint64) {
	if n > uint64(len(r.data)) {
		r.fail(errThriftShort)
		return
	}
	r.data = r.data[n:]
}

func (r *thriftReader) byte() byte {
	if len(r.data) == 0 {
		r.fail(errThriftShort)
		return 0
	}
	b := r.data[0]
	r.data = r.data[1:]
	return b
}

func (r *thriftReader) uvarint() uint64 {
	n, size := binary.Uvarint(r.data)
	switch {
	case size == 0:
		r.fail(errThriftShort)
	case size < 0:
		r.fail(errThriftForm)
	default:
		r.data = r.data[size:]
	}
	return n
}

func (r *thriftReader) varint() int64 {
	zigzag := r.uvarint()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

func (r *thriftReader) listHeader() (thriftKind, uint64) {
	header := r.byte()
	count := uint64(header >> 4)
	if count == 15 {
		count = r.uvarint()
	}
	return thriftKind(header & 15), count
}

// members appends those of the next struct to dst, or skips them if dst is nil.
func (r *thriftReader) members(dst structure, depth int) structure {
	var id int64
	for range maxThriftFields {
		header := r.byte()
		kind := thriftKind(header & 15)
		if kind == thriftStop {
			return dst
		}
		id += int64(header >> 4)
		if header>>4 == 0 {
			id = r.varint()
		}
		start := r.data
		if kind != thriftTrue && kind != thriftFalse { // those have their value in the header
			r.skip(kind, depth)
		}
		if dst != nil {
			dst = append(dst, member{id, kind, start[:len(start)-len(r.data)]})
		}
	}
	r.fail(errThriftForm)
	return dst
}

// skip passes a value, which takes a byte or more, so no count can keep it busy for long.
func (r *thriftReader) skip(kind thriftKind, depth int) {
	if depth > maxThriftDepth {
		r.fail(errThriftForm)
		return
	}
	switch kind {
	case thriftTrue, thriftFalse, thriftByte:
		r.skipBytes(1)
	case thriftInt16, thriftInt32, thriftInt64:
		r.uvarint()
	case thriftDouble:
		r.skipBytes(8)
	case thriftBinary:
		r.skipBytes(r.uvarint())
	case thriftList, thriftSet:
		element, count := r.listHeader()
		for ; count > 0 && r.err == nil; count-- {
			r.skip(element, depth+1)
		}
	case thriftStruct:
		r.members(nil, depth+1)
	default: // Parquet has no maps
		r.fail(errThriftForm)
	}
}

func (r *thriftReader) structure() structure {
	const usualFields = 8
	return r.members(make(structure, 0, usualFields), 0)
}

// parseStructure checks the struct at the start of data to its full depth, and returns it and its size.
func parseStructure(data []byte) (structure, int, error) {
	r := thriftReader{data: data}
	s := r.structure()
	return s, len(data) - len(r.data), r.err
}

func (s structure) find(id int64, kinds ...thriftKind) *thriftReader {
	for _, m := range s {
		if m.id == id && slices.Contains(kinds, m.kind) {
			return &thriftReader{data: m.raw}
		}
	}
	return &thriftReader{}
}

func (s structure) has(id int64) bool {
	return slices.ContainsFunc(s, func(m member) bool { return m.id == id })
}

func (s structure) isFalse(id int64) bool {
	return slices.ContainsFunc(s, func(m member) bool { return m.id == id && m.kind == thriftFalse })
}

func (s structure) integer(id int64) int64 {
	return s.find(id, thriftInt16, thriftInt32, thriftInt64).varint()
}

func (s structure) text(id int64) string {
	r := s.find(id, thriftBinary)
	r.uvarint()
	return string(r.data)
}

func (s structure) child(id int64) structure { return s.find(id, thriftStruct).structure() }

// children yields the structs of a list.
func (s structure) children(id int64) iter.Seq[structure] {
	return func(yield func(structure) bool) {
		r := s.find(id, thriftList)
		kind, count := r.listHeader()
		for ; count > 0 && kind == thriftStruct; count-- {
			if !yield(r.structure()) {
				return
			}
		}
	}
}

// only returns the members that have one of the ids.
func (s structure) only(ids ...int64) structure {
	return slices.DeleteFunc(slices.Clone(s), func(m member) bool { return !slices.Contains(ids, m.id) })
}

// with returns s with more members, which replace those of the same ids.
func (s structure) with(members ...member) structure {
	kept := slices.DeleteFunc(slices.Clone(s), func(m member) bool { return structure(members).has(m.id) })
	all := slices.Concat(kept, members)
	slices.SortStableFunc(all, func(a, b member) int { return int(a.id - b.id) })
	return all
}

func (s structure) encode() []byte {
	var data []byte
	var last int64
	for _, m := range s {
		if step := m.id - last; 0 < step && step <= 15 {
			data = append(data, byte(step)<<4|byte(m.kind))
		} else {
			data = binary.AppendVarint(append(data, byte(m.kind)), m.id)
		}
		data = append(data, m.raw...)
		last = m.id
	}
	return append(data, byte(thriftStop))
}

func int32Member[T ~int | ~int32](id int64, n T) member {
	return member{id, thriftInt32, binary.AppendVarint(nil, int64(n))}
}

func int64Member(id, n int64) member { return member{id, thriftInt64, binary.AppendVarint(nil, n)} }

func textMember(id int64, text string) member {
	return member{id, thriftBinary, append(binary.AppendUvarint(nil, uint64(len(text))), text...)}
}

func structMember(id int64, members ...member) member {
	return member{id, thriftStruct, structure(members).encode()}
}

// listMember makes a list of elements that are encoded already.
func listMember(id int64, kind thriftKind, elements [][]byte) member {
	raw := []byte{byte(min(len(elements), 15))<<4 | byte(kind)}
	if len(elements) >= 15 {
		raw = binary.AppendUvarint(raw, uint64(len(elements)))
	}
	for _, element := range elements {
		raw = append(raw, element...)
	}
	return member{id, thriftList, raw}
}
