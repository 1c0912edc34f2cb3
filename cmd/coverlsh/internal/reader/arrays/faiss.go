package arrays

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

// FAISS writes an index as a four-letter tag, a header and the fields of its
// class, all little-endian. A vector is a 64-bit count and then its elements.
//
//	header    int32 bits, int32 code size, int64 codes, bool trained, int32 metric
//	IBxF      vector of code bytes
//	IBHm      an IBxF, int32 key bits, int32 maps, int32 flips,
//	          and for each map: int32 id bits, int64 keys, vector of bytes
//	IBHf      the five vectors and five int32s of the graph, an IBxF
//	IBHh      int32 key bits, int32 flips, int64 lists, int32 size bits, vector of
//	          bytes, and for each list: vector of int64 ids, vector of code bytes
//	IBwF      int64 lists, int64 probes, an index of centroids, the direct map,
//	          "ilar", int64 lists, int64 code size, "full" and a vector of int64
//	          sizes or "sprs" and one of lists and sizes, each list's codes and ids
//	IBMp IBM2 an index, vector of int64 ids

// An Index is the content of a binary FAISS index.
type Index struct {
	Class string // such as "IndexBinaryFlat"
	Size  int    // bytes in a code
	Codes []byte
	IDs   []int64 // nil if they are the codes' positions
}

func (ix *Index) len() int64 { return int64(len(ix.Codes) / ix.Size) }

// IsFAISS also recognizes the kinds that are not read, so as to say so. The top
// bytes of the dimension tell them from text.
func IsFAISS(head []byte) bool {
	return len(head) >= 8 && head[0] == 'I' && head[7] == 0 && head[6] <= 1 && bytes.IndexByte(head[:4], 0) < 0
}

// ReadFAISS reads in to its end. The size of in is a hint, and may be 0.
func ReadFAISS(in io.Reader, inputSize int64) (*Index, error) {
	r := &faissReader{r: in, inputSize: inputSize}
	ix := r.index(0)
	if r.err != nil {
		return nil, r.err
	}
	return ix, expectEnd(in, "the FAISS index")
}

// A faissReader keeps its first error, after which it reads only zeros.
type faissReader struct {
	r         io.Reader
	inputSize int64
	err       error
}

func (r *faissReader) fail(err error) { r.err = cmp.Or(r.err, err) }

func (r *faissReader) require(ok bool, what string) {
	if !ok {
		r.fail(errors.New("the FAISS index is damaged: " + what))
	}
}

// index reads an index that is inside so many others.
func (r *faissReader) index(depth int) *Index {
	const maxDepth = 8
	tag, bits := string(r.fixed(4)), int64(binary.LittleEndian.Uint32(r.fixed(8))) // an id map may leave the code size at 0
	rows := r.count()
	r.fixed(1 + 4)
	ix := &Index{Size: int(max(bits/8, 1))}
	if r.require(depth < maxDepth, "it is nested too deeply"); r.err != nil {
		return ix
	}
	switch tag {
	case "IBxF":
		r.checkWidth(bits)
		ix.Class, ix.Codes = "IndexBinaryFlat", r.bytes(r.count(), "the codes")
	case "IBHm":
		ix = r.index(depth + 1)
		ix.Class = "IndexBinaryMultiHash"
		for maps := binary.LittleEndian.Uint32(r.fixed(12)[4:]); maps > 0 && r.err == nil; maps-- {
			r.fixed(4 + 8)
			r.skipVector(1)
		}
	case "IBHf":
		for _, size := range []int64{8, 4, 4, 8, 4} {
			r.skipVector(size)
		}
		r.fixed(5 * 4)
		ix = r.index(depth + 1)
		ix.Class = "IndexBinaryHNSW"
	case "IBHh":
		r.checkWidth(bits)
		r.hashLists(ix)
	case "IBwF":
		r.checkWidth(bits)
		r.fixed(8 + 8)
		r.index(depth + 1)
		r.invertedLists(ix)
	case "IBMp", "IBM2":
		ix = r.index(depth + 1)
		r.require(ix.IDs == nil, "its id map is over codes that have ids of their own")
		r.require(r.count() == ix.len(), "its id map does not match its codes")
		ix.IDs = r.ids([]int64{}, ix.len())
		return ix
	default:
		r.fail(fmt.Errorf("a FAISS index of type %q is not read; only binary Flat, HNSW, IVF, Hash and MultiHash indexes are", tag))
	}
	r.require(int64(len(ix.Codes)) == rows*int64(ix.Size), "it does not have the number of codes that its header gives")
	return ix
}

func (r *faissReader) checkWidth(bits int64) {
	r.fail(value.CheckWidth(bits))
	r.require(bits%8 == 0, "its codes are not whole bytes")
}

func (r *faissReader) hashLists(ix *Index) {
	ix.Class = "IndexBinaryHash"
	r.fixed(4 + 4)
	lists := r.count()
	r.fixed(4)
	r.skipVector(1)
	for ; lists > 0 && r.err == nil; lists-- {
		ix.IDs = r.ids(ix.IDs, r.count())
		ix.Codes = append(ix.Codes, r.bytes(r.count(), "a list's codes")...)
		r.require(len(ix.Codes) == len(ix.IDs)*ix.Size, "a list's ids do not match its codes")
	}
	r.sortByID(ix)
}

func (r *faissReader) invertedLists(ix *Index) {
	const directMapIsTable = 2
	ix.Class = "IndexBinaryIVF"
	directMap := r.fixed(1)[0]
	if r.skipVector(8); directMap == directMapIsTable {
		r.skipVector(8 + 8)
	}
	if tag := string(r.fixed(4)); tag != "ilar" {
		r.fail(fmt.Errorf("the codes of this FAISS index are not in the file, as its lists are of type %q", tag))
	}
	r.count()
	r.require(r.count() == int64(ix.Size), "its lists have codes of another size")
	form := string(r.fixed(4))
	r.require(form == "full" || form == "sprs", "its lists are neither full nor sparse")
	for i, size := range r.ids(nil, r.count()) {
		if r.require(0 <= size && size <= maxCount, "a list is too long"); r.err == nil && (form == "full" || i%2 == 1) {
			ix.Codes = append(ix.Codes, r.bytes(size*int64(ix.Size), "a list's codes")...)
			ix.IDs = r.ids(ix.IDs, size)
		}
	}
	r.sortByID(ix)
}

// sortByID puts codes that were in lists back in the order of their ids, which is
// that in which they were added unless they were given ids.
func (r *faissReader) sortByID(ix *Index) {
	if r.err == nil {
		r.err = room.Need(int64(len(ix.Codes)) + 16*int64(len(ix.IDs)))
	}
	if r.err != nil {
		return
	}
	order := make([]int, len(ix.IDs))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(ix.IDs[a], ix.IDs[b]), a-b) })
	codes, ids, arePositions := make([]byte, 0, len(ix.Codes)), make([]int64, len(order)), true
	for i, from := range order {
		codes, ids[i] = append(codes, ix.Codes[from*ix.Size:][:ix.Size]...), ix.IDs[from]
		arePositions = arePositions && ids[i] == int64(i)
	}
	if ix.Codes, ix.IDs = codes, ids; arePositions {
		ix.IDs = nil
	}
}

// bytes returns nil on an error.
func (r *faissReader) bytes(n int64, what string) (data []byte) {
	if r.err == nil {
		data, r.err = readExactly(r.r, n, r.inputSize, what)
	}
	return data
}

// fixed reads n bytes of fixed fields.
func (r *faissReader) fixed(n int64) []byte {
	if b := r.bytes(n, "a FAISS header"); r.err == nil {
		return b
	}
	return make([]byte, n)
}

// maxCount keeps the product of a count and a size in range.
const maxCount = 1 << 46

func (r *faissReader) count() int64 {
	n := binary.LittleEndian.Uint64(r.fixed(8))
	r.require(n <= maxCount, "a count is too large")
	return int64(min(n, maxCount))
}

// ids appends n numbers of 64 bits to dst.
func (r *faissReader) ids(dst []int64, n int64) []int64 {
	data := r.bytes(8*n, "the ids")
	dst = slices.Grow(dst, len(data)/8)
	for id := range slices.Chunk(data, 8) {
		dst = append(dst, int64(binary.LittleEndian.Uint64(id)))
	}
	return dst
}

func (r *faissReader) skipVector(elementSize int64) {
	if n := r.count(); r.err == nil {
		if _, r.err = io.CopyN(io.Discard, r.r, n*elementSize); errors.Is(r.err, io.EOF) {
			r.err = errors.New("the file is cut short in the tables of its index")
		}
	}
}
