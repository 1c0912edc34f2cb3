package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile"
)

// An index keeps its names, and the width that an FPS file declared, in its
// Metadata. Numbers are unsigned varints, and text is a length and then bytes.
//
//	metadata  magic, version, declared width, number of files, file...
//	file      name, number of codes, kind, and for each code a label or a number
const (
	metadataMagic   = "coverlsh ids\x00"
	metadataVersion = 1
)

// The kinds of id that a file has.
const (
	idPositions = iota // nothing is stored
	idLabels
	idNumbers
)

func encodeMetadata(n names, declaredBits int) []byte {
	b := []byte(metadataMagic)
	number := func(v uint64) { b = binary.AppendUvarint(b, v) }
	text := func(s []byte) { b = append(binary.AppendUvarint(b, uint64(len(s))), s...) }
	number(metadataVersion)
	number(uint64(declaredBits))
	number(uint64(len(n)))
	var label []byte
	for _, s := range n {
		text([]byte(s.file))
		number(s.end - s.start)
		switch {
		case s.ids.Labelled():
			number(idLabels)
			for i := range s.ids.Labels() {
				label = s.ids.Append(label[:0], i)
				text(label)
			}
		case s.ids.Numbers != nil:
			number(idNumbers)
			for _, v := range s.ids.Numbers {
				number(v)
			}
		default:
			number(idPositions)
		}
	}
	return b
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

func (r *metadataReader) text() (s []byte) {
	size := r.number(math.MaxInt)
	if r.failed = r.failed || size > uint64(len(r.rest)); !r.failed {
		s, r.rest = r.rest[:size], r.rest[size:]
	}
	return s
}

// decodeMetadata returns no names for an index that another program saved.
func decodeMetadata(b []byte) (n names, declaredBits int, err error) {
	b, ours := bytes.CutPrefix(b, []byte(metadataMagic))
	if !ours {
		return nil, 0, nil
	}
	r := metadataReader{rest: b}
	if version := r.number(math.MaxUint64); version > metadataVersion {
		return nil, 0, fmt.Errorf("its ids are in format %d, which needs a newer coverlsh", version)
	}
	declaredBits = int(r.number(math.MaxInt))
	for files := r.number(math.MaxInt); files > 0 && !r.failed; files-- {
		file, codes, kind := string(r.text()), int(r.number(math.MaxInt-n.end())), r.number(idNumbers)
		var ids codefile.IDs
		for i := 0; i < codes && kind != idPositions && !r.failed; i++ {
			if kind == idLabels {
				ids.AddLabel(r.text())
			} else {
				ids.Numbers = append(ids.Numbers, r.number(math.MaxUint64))
			}
		}
		n = n.with(file, codes, ids)
	}
	if r.failed || len(r.rest) > 0 {
		return nil, 0, errors.New("its ids are damaged; build it again")
	}
	return n, declaredBits, nil
}
