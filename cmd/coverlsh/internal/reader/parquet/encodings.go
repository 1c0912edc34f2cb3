package parquet

import (
	"encoding/binary"
	"fmt"

	"github.com/parquet-go/parquet-go/format"
)

// oldDictionary is what the first version of the format calls both a dictionary's encoding and that of places in it.
const oldDictionary format.Encoding = 2

// A decoder yields the values of a page, each as the bytes of its plain encoding, without any length.
// A value is valid until the next is taken. It is not ok if the page has no more, or is malformed.
type decoder interface {
	next() (value []byte, ok bool)
}

// newDecoder starts on a page that has so many entries.
func newDecoder(l *leaf, encoding format.Encoding, data []byte, entries int64, d *dictionary) (decoder, error) {
	isInteger := l.physical == format.Int32 || l.physical == format.Int64
	isArray := l.physical == format.ByteArray || l.physical == format.FixedLenByteArray
	switch {
	case encoding == format.Plain && l.physical == format.Boolean:
		return &booleans{runs: runs{width: 1, packed: data, groupsLeft: uint64(len(data))}}, nil
	case encoding == format.Plain:
		return &plain{data: data, width: l.width}, nil
	case encoding == oldDictionary || encoding == format.RLEDictionary:
		return newLookup(d, data), nil
	case encoding == format.RLE && l.physical == format.Boolean:
		encoded, _, _ := cutWithLength(data)
		return &booleans{runs: runs{data: encoded, width: 1}}, nil
	case encoding == format.DeltaBinaryPacked && isInteger:
		numbers, _ := cutDeltas(data, entries)
		return &deltaIntegers{numbers: numbers, width: l.width}, nil
	case encoding == format.DeltaLengthByteArray && l.physical == format.ByteArray:
		return newDeltaLengths(data, entries), nil
	case encoding == format.DeltaByteArray && isArray:
		prefixes, rest := cutDeltas(data, entries)
		return &deltaStrings{prefixes: prefixes, suffixes: newDeltaLengths(rest, entries), width: l.width}, nil
	case encoding == format.ByteStreamSplit && l.width > 0 && l.physical != format.Boolean && len(data)%l.width == 0:
		return &splitBytes{data: data, count: len(data) / l.width}, nil
	}
	return nil, fmt.Errorf("a page of %v values cannot be read in encoding %d (%v)", l.physical, encoding, encoding)
}

// cutWithLength returns the bytes that follow a length of 32 bits, and the rest.
func cutWithLength(data []byte) (value, rest []byte, ok bool) {
	if len(data) < 4 {
		return nil, nil, false
	}
	length := binary.LittleEndian.Uint32(data)
	data = data[4:]
	if uint64(length) > uint64(len(data)) {
		return nil, nil, false
	}
	return data[:length], data[length:], true
}

type plain struct {
	data  []byte
	width int
}

func (p *plain) next() (value []byte, ok bool) {
	if p.width == 0 {
		value, p.data, ok = cutWithLength(p.data)
		return value, ok
	}
	if len(p.data) < p.width {
		return nil, false
	}
	value, p.data = p.data[:p.width], p.data[p.width:]
	return value, true
}

type booleans struct {
	runs  runs
	value [1]byte
}

func (b *booleans) next() ([]byte, bool) {
	n := b.runs.next()
	b.value[0] = byte(n)
	return b.value[:], n <= 1
}

// A dictionary has the values of a chunk's first page, in their plain encoding.
type dictionary struct {
	data   []byte
	width  int
	count  uint32
	starts []uint32 // of the lengths, if the width varies
}

// index finds so many values in the data, and reports whether it has them.
func (d *dictionary) index(width int, count int64) bool {
	d.width = width
	d.count = uint32(count)
	d.starts = d.starts[:0]
	if width > 0 {
		return 0 <= count && count <= int64(len(d.data)/width)
	}
	rest, ok := d.data, count >= 0
	for ; count > 0 && ok; count-- {
		d.starts = append(d.starts, uint32(len(d.data)-len(rest)))
		_, rest, ok = cutWithLength(rest)
	}
	return ok
}

func (d *dictionary) at(place uint32) []byte {
	if d.width > 0 {
		return d.data[int(place)*d.width:][:d.width]
	}
	value, _, _ := cutWithLength(d.data[d.starts[place]:])
	return value
}

// A lookup decodes a page of places in the dictionary.
type lookup struct {
	dictionary *dictionary
	places     runs
	place      uint32 // of the last value
}

func newLookup(d *dictionary, data []byte) *lookup {
	if len(data) == 0 || data[0] > 32 { // a page of nulls may lack the width
		return &lookup{dictionary: d}
	}
	return &lookup{dictionary: d, places: runs{data: data[1:], width: uint(data[0])}}
}

func (l *lookup) next() ([]byte, bool) {
	l.place = l.places.next()
	if l.place >= l.dictionary.count {
		return nil, false
	}
	return l.dictionary.at(l.place), true
}

// splitBytes decodes a page that has the first bytes of all values, then the second ones, and so on.
type splitBytes struct {
	data         []byte
	count, taken int
	value        []byte
}

func (s *splitBytes) next() ([]byte, bool) {
	if s.taken == s.count {
		return nil, false
	}
	s.value = s.value[:0]
	for i := s.taken; i < len(s.data); i += s.count {
		s.value = append(s.value, s.data[i])
	}
	s.taken++
	return s.value, true
}
