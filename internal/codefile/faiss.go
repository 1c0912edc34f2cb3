package codefile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// FAISS writes an index as a four-letter tag, a header and the fields of its
// class, all little-endian. A vector is a 64-bit count and then its elements.
//
//	header    int32 bits, int32 code size, int64 codes, bool trained, int32 metric
//	IBxF      header, vector of code bytes
//	IBHm      header, an IBxF, int32 key bits, int32 maps, int32 flips,
//	          and for each map: int32 id bits, int64 keys, vector of bytes
//	IBMp IBM2 header, an index, vector of int64 ids
const (
	faissFlat       = "IBxF"
	faissMultiHash  = "IBHm"
	faissIDMap      = "IBMp"
	faissIDMap2     = "IBM2"
	faissHeaderSize = 4 + 4 + 4 + 8 + 1 + 4 // with the tag
)

// isFAISS also recognizes the kinds that are not read, so as to say so. The top
// bytes of the dimension tell them from text.
func isFAISS(head []byte) bool {
	return len(head) >= 8 && head[0] == 'I' && head[7] == 0 && head[6] <= 1 && bytes.IndexByte(head[:4], 0) < 0
}

// A faissReader keeps its first error, after which it reads only zeros.
type faissReader struct {
	r          io.Reader
	inputSize  int64
	err        error
	bits, rows int64 // from the latest header
}

func (f *File) readFAISS(in io.Reader, opts Options) error {
	r := &faissReader{r: in, inputSize: opts.Size}
	tag := r.header()
	mapped := tag == faissIDMap || tag == faissIDMap2
	if mapped {
		tag = r.header()
	}
	f.Format, f.Spelling = "FAISS IndexBinaryFlat", "packed bytes"
	multiHash := tag == faissMultiHash
	if multiHash {
		f.Format = "FAISS IndexBinaryMultiHash"
		tag = r.header()
	}
	switch {
	case r.err != nil:
		return r.err
	case tag != faissFlat:
		return fmt.Errorf("a FAISS index of type %q is not read; only binary flat and MultiHash indexes are, with or without an id map", tag)
	case r.bits < 1 || r.bits > codeconv.MaxBits:
		return errTooWide(r.bits)
	case r.bits%8 != 0:
		return fmt.Errorf("the FAISS header is damaged: %d bits are not whole bytes", r.bits)
	}
	codes := r.vector(r.bits/8, 1, "the codes")
	if multiHash {
		r.skipMaps()
	}
	var ids []byte
	if mapped {
		ids = r.vector(1, 8, "the id map")
	}
	if r.err != nil {
		return r.err
	}
	f.setPacked(codes, int(r.bits/8))
	if mapped && opts.ID != rowNumbers {
		f.IDSource = "the id map"
		var label []byte
		for id := range slices.Chunk(ids, 8) {
			label = strconv.AppendInt(label[:0], int64(binary.LittleEndian.Uint64(id)), 10)
			f.IDs.AddLabel(label)
		}
	}
	return expectEnd(in, "the FAISS index")
}

// fields reads n bytes of fixed fields.
func (r *faissReader) fields(n int64) []byte {
	var b []byte
	if r.err == nil {
		b, r.err = readExactly(r.r, n, 0, "a FAISS header")
	}
	if r.err != nil {
		return make([]byte, n)
	}
	return b
}

// header ignores the code size, which an id map may leave at 0.
func (r *faissReader) header() (tag string) {
	b := r.fields(faissHeaderSize)
	r.bits, r.rows = int64(binary.LittleEndian.Uint32(b[4:])), int64(binary.LittleEndian.Uint64(b[12:]))
	return string(b[:4])
}

// vector reads a vector that has perRow elements of the given size for each code.
func (r *faissReader) vector(perRow, size int64, what string) (data []byte) {
	const maxRows = 1 << 40 // keeps the products below in range
	count := int64(binary.LittleEndian.Uint64(r.fields(8)))
	switch {
	case r.err != nil:
	case r.rows < 0 || r.rows > maxRows || count != r.rows*perRow:
		r.err = fmt.Errorf("the FAISS index is damaged: %d entries in %s do not match its %d codes", count, what, r.rows)
	default:
		data, r.err = readExactly(r.r, count*size, r.inputSize, what)
	}
	return data
}

func (r *faissReader) skipMaps() {
	maps := binary.LittleEndian.Uint32(r.fields(12)[4:])
	for ; maps > 0 && r.err == nil; maps-- {
		size := int64(binary.LittleEndian.Uint64(r.fields(20)[12:]))
		if _, err := io.CopyN(io.Discard, r.r, size); size < 0 || errors.Is(err, io.EOF) {
			r.err = errors.New("the file is cut short in its hash maps")
		} else if err != nil {
			r.err = err
		}
	}
}
