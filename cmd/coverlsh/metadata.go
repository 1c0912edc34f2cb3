package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"runtime/debug"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// An index keeps its names, and the width that an FPS file declared, in its Metadata.
// docs/file-format.md specifies both versions. In the second, the labels come last and
// in the pages that IDs uses, so that none is read before it is printed.
const (
	metadataMagic   = "coverlsh ids\x00"
	metadataVersion = 2
)

// The kinds of id that a source has.
const (
	idPositions = iota
	idLabels
	idNumbers
)

// encodeMetadata moves the labels out of n, so that they are never in memory twice.
func encodeMetadata(n names, declaredBits int) ([]byte, error) {
	head, pages := []byte(metadataMagic), []*reader.Page(nil)
	number := func(v uint64) { head = binary.AppendUvarint(head, v) }
	number(metadataVersion)
	number(uint64(declaredBits))
	number(uint64(len(n)))
	var size int
	var end uint64
	for _, s := range n {
		number(uint64(len(s.prefix)))
		head = append(head, s.prefix...)
		number(s.start - end)
		number(s.end - s.start)
		switch end = s.end; {
		case s.ids.Labelled():
			number(idLabels)
			for p := range s.ids.Pages() {
				if p.Len() > 0 {
					number(uint64(p.Len()))
					number(uint64(len(p.Text)))
					pages, size = append(pages, p), size+len(p.Ends)+len(p.Text)
				}
			}
		case s.ids.Numbers != nil:
			number(idNumbers)
			for _, v := range s.ids.Numbers {
				number(v)
			}
		default:
			number(idPositions)
			number(s.ids.First)
		}
	}

	if err := room.NeedAddresses(int64(len(head) + size)); err != nil {
		return nil, fmt.Errorf("saving the ids: %w", err)
	}
	b := append(memory.Reserve(len(head)+size), head...)
	const steps, leastStep = 16, 4 << 20
	freed := 0
	for _, p := range pages {
		b = append(append(b, p.Ends...), p.Text...)
		if *p = (reader.Page{}); len(b)-freed > max(size/steps, leastStep) {
			debug.FreeOSMemory()
			freed = len(b)
		}
	}
	return b, nil
}

// A metadataReader reads only zeros once it has failed.
type metadataReader struct {
	rest   []byte
	failed bool
}

func (r *metadataReader) number(limit uint64) uint64 {
	v, size := binary.Uvarint(r.rest)
	if r.failed = r.failed || size <= 0 || v > limit; r.failed {
		return 0
	}
	r.rest = r.rest[size:]
	return v
}

func (r *metadataReader) bytes(size uint64) (b []byte) {
	if r.failed = r.failed || size > uint64(len(r.rest)); !r.failed {
		b, r.rest = r.rest[:size], r.rest[size:]
	}
	return b
}

func (r *metadataReader) text() []byte { return r.bytes(r.number(math.MaxInt)) }

func (r *metadataReader) numbers(count uint64) (list []uint64) {
	for ; count > 0 && !r.failed; count-- {
		list = append(list, r.number(math.MaxUint64))
	}
	return list
}

func isOurs(metadata []byte) bool { return bytes.HasPrefix(metadata, []byte(metadataMagic)) }

// decodeMetadata returns no names for an index that another program saved. The names keep b.
func decodeMetadata(b []byte) (n names, declaredBits int, err error) {
	if !isOurs(b) {
		return nil, 0, nil
	}
	r := metadataReader{rest: b[len(metadataMagic):]}
	version := r.number(math.MaxUint64)
	if version > metadataVersion {
		return nil, 0, fmt.Errorf("its ids are in format %d, which needs a newer coverlsh", version)
	}
	if declaredBits = int(r.number(math.MaxInt)); version == metadataVersion {
		n = r.sources()
	} else {
		n = r.firstVersionSources()
	}
	if r.failed || len(r.rest) > 0 {
		return nil, 0, errors.New("its ids are damaged; build it again")
	}
	return n, declaredBits, nil
}

func (r *metadataReader) sources() (n names) {
	type pageSize struct {
		source       int
		labels, text uint64
	}
	var pages []pageSize
	for count := r.number(math.MaxInt); count > 0 && !r.failed; count-- {
		s := source{prefix: string(r.text()), start: n.end() + r.number(math.MaxUint64-n.end())}
		codes := r.number(min(math.MaxInt32, math.MaxUint64-s.start))
		switch s.end = s.start + codes; r.number(idNumbers) {
		case idPositions:
			s.ids.First = r.number(math.MaxUint64)
		case idNumbers:
			s.ids.Numbers = r.numbers(codes)
		case idLabels:
			for codes > 0 && !r.failed {
				p := pageSize{len(n), r.number(codes), r.number(math.MaxUint32)}
				pages, codes = append(pages, p), codes-p.labels
			}
		}
		n = append(n, s)
	}
	for _, p := range pages {
		ends := r.bytes(reader.EndSize * p.labels)
		n[p.source].ids.AddPage(reader.Page{Text: r.bytes(p.text), Ends: ends})
	}
	return n
}

func (r *metadataReader) firstVersionSources() (n names) {
	files := r.number(math.MaxInt)
	for i := uint64(0); i < files && !r.failed; i++ {
		prefix, codes := prefixOf(string(r.text())), r.number(math.MaxInt32)
		var ids reader.IDs
		switch r.number(idNumbers) {
		case idNumbers:
			ids.Numbers = r.numbers(codes)
		case idLabels:
			for j := uint64(0); j < codes && !r.failed; j++ {
				ids.AddLabel(r.text())
			}
		}
		if files == 1 {
			prefix = ""
		}
		n = n.with(namesOf(int(codes), ids), n.end(), prefix)
	}
	return n
}
