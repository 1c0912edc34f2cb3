package parquet

import (
	"bytes"
	"errors"
	"maps"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// These are package format's structs without the fields that we do not use. Statistics would take
// most of the memory, and Dremio gives one id of a chunk's metadata to a field of its own.
type (
	footer struct {
		Schema     []format.SchemaElement `thrift:"2,required"`
		Rows       int64                  `thrift:"3,optional"`
		Groups     []group                `thrift:"4,required"`
		KeyValues  []keyValue             `thrift:"5,optional"`
		Encryption *struct{}              `thrift:"8,optional"`
	}

	// A group is a row group.
	group struct {
		Columns    []columnChunk          `thrift:"1,required"` // by leaf
		Size       int64                  `thrift:"2,required"`
		Rows       int64                  `thrift:"3,required"`
		Sorting    []format.SortingColumn `thrift:"4,optional"`
		Offset     int64                  `thrift:"5,optional"`
		PackedSize int64                  `thrift:"6,optional"`
	}

	columnChunk struct {
		File   string `thrift:"1,optional"`
		Offset *int64 `thrift:"2,optional"` // it is obsolete, but some readers require it
		Chunk  chunk  `thrift:"3,optional"`
	}

	// A chunk is what one leaf has in one row group.
	chunk struct {
		Type             format.Type             `thrift:"1,required"`
		Encodings        []format.Encoding       `thrift:"2,required"`
		Path             []string                `thrift:"3,required"`
		Codec            format.CompressionCodec `thrift:"4,required"`
		Entries          int64                   `thrift:"5,required"`
		Size             int64                   `thrift:"6,required"`
		PackedSize       int64                   `thrift:"7,required"`
		KeyValues        []keyValue              `thrift:"8,optional"`
		DataOffset       int64                   `thrift:"9,required"`
		DictionaryOffset int64                   `thrift:"11,optional"`
	}

	keyValue struct {
		Key   string  `thrift:"1,required"`
		Value *string `thrift:"2,optional"`
	}

	pageHeader = format.PageHeader
)

// start returns the place of the first page. Some writers give 0 for a dictionary that they lack,
// and some leave out the offset of one that they have.
func (c *chunk) start() int64 {
	if c.DictionaryOffset > 0 && (c.DictionaryOffset < c.DataOffset || c.DataOffset == 0) {
		return c.DictionaryOffset
	}
	return c.DataOffset
}

// newFooter encodes a footer for other row groups. The other members keep their bytes, as a round trip
// through package format would lose a logical type that is newer than it, and a field id of 0.
func newFooter(old map[int16]member, groups []group) ([]byte, error) {
	const rowsID, groupsID, writerID, lastID = 3, 4, 6, 7
	var total int64
	for _, g := range groups {
		total += g.Rows
	}
	rows, rowsErr := thrift.Marshal(protocol, total)
	list, listErr := thrift.Marshal(protocol, groups)
	writer, writerErr := thrift.Marshal(protocol, "coverlsh")
	if err := errors.Join(rowsErr, listErr, writerErr); err != nil {
		return nil, err
	}
	members := maps.Clone(old)
	members[rowsID] = member{thrift.I64, rows}
	members[groupsID] = member{thrift.LIST, list}
	members[writerID] = member{thrift.BINARY, writer}

	var out bytes.Buffer
	w := protocol.NewWriter(&out)
	var last int16
	for id := int16(1); id <= lastID; id++ {
		m, ok := members[id]
		if !ok {
			continue
		}
		if err := w.WriteField(thrift.Field{ID: id - last, Type: m.kind, Delta: true}); err != nil {
			return nil, err
		}
		out.Write(m.raw)
		last = id
	}
	err := w.WriteField(thrift.Field{Type: thrift.STOP})
	return out.Bytes(), err
}
