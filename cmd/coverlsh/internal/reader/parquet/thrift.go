package parquet

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
)

// The footer and the page headers are structs in Thrift's compact protocol.
var protocol = new(thrift.CompactProtocol)

// A member is a field of a struct, still encoded.
type member struct {
	kind thrift.Type
	raw  []byte
}

// Parquet's own structs are nested 8 deep.
const maxThriftDepth = 16

var errThriftShort = errors.New("it ends early")

// A survey passes over a struct before it is decoded. The library's decoder allocates whatever a
// list or a string claims, and recurses without a limit, so it is given only what is all there.
type survey struct {
	data     []byte
	in       *bytes.Reader
	wire     thrift.Reader
	members  map[int16]member // of the outermost struct, by id
	elements int64            // of all lists
}

// newSurvey checks the struct at the start of data.
func newSurvey(data []byte) (*survey, error) {
	s := &survey{data: data, in: bytes.NewReader(data), members: map[int16]member{}}
	s.wire = protocol.NewReader(s.in)
	err := s.passStruct(0)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errThriftShort
	}
	if err != nil {
		return nil, fmt.Errorf("it is malformed: %w", err)
	}
	s.data = data[:s.place()]
	return s, nil
}

func (s *survey) place() int { return int(s.in.Size()) - s.in.Len() }

func isBool(kind thrift.Type) bool { return kind == thrift.TRUE || kind == thrift.FALSE }

func (s *survey) passStruct(depth int) error {
	var id int16
	for {
		field, err := s.wire.ReadField()
		if err != nil || field.Type == thrift.STOP {
			return err
		}
		if field.Delta {
			field.ID += id
		}
		id = field.ID
		start := s.place()
		if !isBool(field.Type) { // that has its value in the header
			if err := s.pass(field.Type, depth+1); err != nil {
				return err
			}
		}
		if depth == 0 {
			s.members[id] = member{field.Type, s.data[start:s.place()]}
		}
	}
}

// pass reads a byte or more, so no count can keep it busy for long.
func (s *survey) pass(kind thrift.Type, depth int) (err error) {
	if depth > maxThriftDepth {
		return errors.New("it is nested too deeply")
	}
	switch kind {
	case thrift.TRUE, thrift.FALSE, thrift.I8:
		_, err = s.wire.ReadInt8()
	case thrift.I16, thrift.I32, thrift.I64:
		_, err = s.wire.ReadInt64()
	case thrift.DOUBLE:
		_, err = s.wire.ReadFloat64()
	case thrift.BINARY:
		err = s.passBinary()
	case thrift.LIST, thrift.SET:
		var list thrift.List
		list, err = s.wire.ReadList()
		s.elements += int64(list.Size)
		for ; list.Size > 0 && err == nil; list.Size-- {
			err = s.pass(list.Type, depth+1)
		}
	case thrift.STRUCT:
		err = s.passStruct(depth)
	default: // Parquet has no maps
		err = fmt.Errorf("it has a value of type %d", kind)
	}
	return err
}

func (s *survey) passBinary() error {
	length, err := s.wire.ReadLength()
	if err != nil {
		return err
	}
	if length > s.in.Len() {
		return io.ErrUnexpectedEOF
	}
	_, err = s.in.Seek(int64(length), io.SeekCurrent)
	return err
}

// decodeSurveyed fills dst from the struct. It must be strict: the decoder would otherwise leave a
// value of the wrong type unread, and take its bytes for fields, which the survey has not checked.
func decodeSurveyed[T footer | pageHeader](s *survey, dst *T) error {
	d := thrift.NewDecoder(&mendedReader{wire: protocol.NewReader(bytes.NewReader(s.data))})
	d.SetStrict(true)
	return d.Decode(dst)
}

type wire = thrift.Reader

// A mendedReader gets the decoder past two things that real files have.
type mendedReader struct {
	wire
	inBoolField bool
}

func (r *mendedReader) ReadField() (thrift.Field, error) {
	field, err := r.wire.ReadField()
	r.inBoolField = isBool(field.Type)
	return field, err
}

// ReadBool is called to skip a Boolean field that the decoder does not know, though that has no byte.
func (r *mendedReader) ReadBool() (bool, error) {
	if r.inBoolField {
		return false, nil
	}
	return r.wire.ReadBool()
}

// ReadList gives a type to an empty list that has none, as fastparquet writes it.
func (r *mendedReader) ReadList() (thrift.List, error) {
	list, err := r.wire.ReadList()
	if list == (thrift.List{}) {
		list.Type = thrift.STRUCT
	}
	return list, err
}
