package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"sort"
	"strconv"

	"github.com/coverlsh/coverlsh/internal/codefile"
)

// names turns the library's ids, which are positions among the codes of all the
// files, into the ids that the user knows.
type names []source

// A source is the run of positions that one file filled.
type source struct {
	file       string
	start, end uint64
	ids        codefile.IDs
}

func (n names) end() uint64 {
	if len(n) == 0 {
		return 0
	}
	return n[len(n)-1].end
}

// with adds the ids of the next file.
func (n names) with(file string, codes int, ids codefile.IDs) names {
	return append(n, source{file, n.end(), n.end() + uint64(codes), ids})
}

// append appends the name of id, and reports whether it is text or a number.
// An id that a program added to the index is its own name.
func (n names) append(dst []byte, id uint64) (_ []byte, isText bool) {
	if id >= n.end() {
		return strconv.AppendUint(dst, id, 10), false
	}
	s := &n[0]
	if len(n) > 1 {
		s = &n[sort.Search(len(n), func(i int) bool { return id < n[i].end })]
		dst = append(append(dst, s.file...), ':')
	}
	return s.ids.Append(dst, int(id-s.start)), len(n) > 1 || s.ids.Labelled()
}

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
			for i := range s.ids.Ends {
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
