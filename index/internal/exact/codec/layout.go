package codec

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/exact/sketch"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
)

// The layout section is a layoutRecord, the partRecords, the tableRecords, and
// then each table's links and feeds.
type (
	layoutRecord struct {
		Copies, Matrices int32
		Parts, Tables    int32
		Wide, Forced     bool
		_                [6]byte
		TableBytes       int64
		Cost             float64
	}
	partRecord struct {
		Bits, Dimensions, Share int32
		Run                     float32
	}
	tableRecord struct {
		Feeds           uint16
		SlotBits, Links uint8
	}
)

const feedSize = 3

type record interface {
	layoutRecord | partRecord | tableRecord
}

func appendRecord[T record](b []byte, r T) []byte {
	b, _ = binary.Append(b, order, &r) // a record has a fixed size
	return b
}

// takeRecords reads n records, if there are that many.
func takeRecords[T record](b *bytes.Buffer, n int32) (records []T, ok bool) {
	if n < 1 || int64(n)*int64(binary.Size(new(T))) > int64(b.Len()) {
		return nil, false
	}
	records = make([]T, n)
	return records, binary.Read(b, order, records) == nil
}

func encodeLayout(s *segment.Segment) []byte {
	l := s.Layout
	b := appendRecord(nil, layoutRecord{Copies: int32(l.Copies), Matrices: int32(l.Matrices), Parts: int32(len(l.Parts)),
		Tables: int32(len(l.Tables)), Wide: s.Tables.Wide, Forced: s.Forced, TableBytes: s.TableBytes, Cost: s.Cost})
	for _, p := range l.Parts {
		b = appendRecord(b, partRecord{int32(p.Bits), int32(p.Dimensions), int32(p.Share), p.Run})
	}
	for _, t := range l.Tables {
		b = appendRecord(b, tableRecord{uint16(len(t.Feeds)), uint8(t.SlotBits), uint8(len(t.Links))})
	}
	for _, t := range l.Tables {
		b = append(b, t.Links...)
		for _, f := range t.Feeds {
			b = append(order.AppendUint16(b, f.Bit), f.Lane)
		}
	}
	return b
}

// decodeLayout fills in what encodeLayout read, and reports whether it was all there.
func decodeLayout(s *segment.Segment, section []byte) bool {
	b := bytes.NewBuffer(section)
	first, ok := takeRecords[layoutRecord](b, 1)
	if !ok {
		return false
	}
	r := first[0]
	parts, partsOK := takeRecords[partRecord](b, r.Parts)
	tables, tablesOK := takeRecords[tableRecord](b, r.Tables)
	if !partsOK || !tablesOK || r.TableBytes < 0 || r.TableBytes > format.MaxSize || !(r.Cost >= 0 && r.Cost <= math.MaxFloat64) {
		return false
	}
	l := &layout.Layout{Copies: int(r.Copies), Matrices: int(r.Matrices)}
	s.Layout, s.Tables.Wide, s.Forced, s.TableBytes, s.Cost = l, r.Wide, r.Forced, r.TableBytes, r.Cost
	for _, p := range parts {
		l.Parts = append(l.Parts, layout.Part{Bits: int(p.Bits), Dimensions: int(p.Dimensions), Share: int(p.Share), Run: p.Run})
	}
	for _, t := range tables {
		links := bytes.Clone(b.Next(int(t.Links)))
		raw := b.Next(feedSize * int(t.Feeds))
		if len(links) != int(t.Links) || len(raw) != feedSize*int(t.Feeds) {
			return false
		}
		feeds := make([]sketch.Feed, t.Feeds)
		for i := range feeds {
			feeds[i] = sketch.Feed{Bit: order.Uint16(raw[feedSize*i:]), Lane: raw[feedSize*i+2]}
		}
		l.Tables = append(l.Tables, layout.Table{Feeds: feeds, SlotBits: int(t.SlotBits), Links: links})
	}
	s.Tables.SlotBits = l.SlotBits()
	return b.Len() == 0
}
