package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/format"
)

// decodedSize returns the memory that the decoder of a page takes beside the page.
func decodedSize(encoding format.Encoding, entries int64) int64 {
	switch encoding {
	case format.DeltaBinaryPacked, format.DeltaLengthByteArray:
		return 8 * entries
	case format.DeltaByteArray:
		return 16 * entries
	}
	return 0
}

// numbers are those of a page that have not been taken.
type numbers []int64

func (n *numbers) next() (int64, bool) {
	if len(*n) == 0 {
		return 0, false
	}
	first := (*n)[0]
	*n = (*n)[1:]
	return first, true
}

// cutDeltas decodes the integers at the start of data, which are stored as differences, and returns the rest.
// There are none if they are malformed. Those of 32 bits are decoded as 64, since some writers subtract them so.
func cutDeltas(data []byte, entries int64) (decoded numbers, rest []byte) {
	size, ok := measureDeltas(data, entries)
	if !ok {
		return nil, nil
	}
	decoded, err := new(delta.BinaryPackedEncoding).DecodeInt64(nil, data[:size])
	if err != nil {
		return nil, nil
	}
	return decoded, data[size:]
}

// measureDeltas returns the size of the differences, which the library does not tell. It also checks what that
// takes on trust: their count, their widths, and that their bits are all there. They come in blocks, each with
// its least difference and the width of each of its miniblocks.
func measureDeltas(data []byte, entries int64) (size int, ok bool) {
	const mostBlockSize = 1 << 30
	in := bytes.NewBuffer(data)
	var err error
	number := func() uint64 {
		n, failure := binary.ReadUvarint(in)
		err = errors.Join(err, failure)
		return n
	}
	blockSize := number()
	miniblocks := number()
	count := number()
	number() // the first integer
	if err != nil || miniblocks == 0 || blockSize < miniblocks || blockSize > mostBlockSize || count > uint64(entries) {
		return 0, false
	}
	miniblockSize := blockSize / miniblocks
	for passed := uint64(1); passed < count; {
		number() // the least difference
		widths := in.Next(int(miniblocks))
		if err != nil || len(widths) < int(miniblocks) {
			return 0, false
		}
		for ; len(widths) > 0 && passed < count; widths = widths[1:] {
			width := uint64(widths[0])
			left := uint64(in.Len())
			if width > 64 || min(miniblockSize, count-passed)*width > 8*left {
				return 0, false
			}
			in.Next(int(min(miniblockSize*width/8, left))) // the last may lack its padding
			passed += miniblockSize
		}
	}
	return len(data) - in.Len(), true
}

type deltaIntegers struct {
	numbers numbers
	width   int
	value   [8]byte
}

func (d *deltaIntegers) next() ([]byte, bool) {
	n, ok := d.numbers.next()
	binary.LittleEndian.PutUint64(d.value[:], uint64(n))
	return d.value[:d.width], ok
}

// deltaLengths decodes a page that has the lengths of all values, and then their bytes.
type deltaLengths struct {
	lengths numbers
	data    []byte
}

func newDeltaLengths(data []byte, entries int64) *deltaLengths {
	lengths, rest := cutDeltas(data, entries)
	return &deltaLengths{lengths, rest}
}

func (d *deltaLengths) next() (value []byte, ok bool) {
	n, ok := d.lengths.next()
	length := int(int32(n))
	if !ok || length < 0 || length > len(d.data) {
		return nil, false
	}
	value, d.data = d.data[:length], d.data[length:]
	return value, true
}

// deltaStrings decodes values that each start with some bytes of the one before.
type deltaStrings struct {
	prefixes numbers
	suffixes *deltaLengths
	width    int
	value    []byte
}

func (d *deltaStrings) next() ([]byte, bool) {
	n, hasPrefix := d.prefixes.next()
	prefix := int(int32(n))
	suffix, hasSuffix := d.suffixes.next()
	if !hasPrefix || !hasSuffix || prefix < 0 || prefix > len(d.value) {
		return nil, false
	}
	d.value = append(d.value[:prefix], suffix...)
	return d.value, d.width == 0 || len(d.value) == d.width
}
