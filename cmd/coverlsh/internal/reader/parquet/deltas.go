package parquet

import "encoding/binary"

// deltas decodes integers that are stored as differences. Those come in blocks, each with its least
// difference and the width of each of its miniblocks, which hold what exceeds that least.
type deltas struct {
	in            thriftReader // for its varints
	left          uint64
	last          int64
	isStarted     bool // the first number, which is in the header, has been taken
	miniblocks    uint64
	miniblockSize uint64

	least         int64
	widths        []byte // of the miniblocks that the block has left
	miniblock     []byte
	width         uint
	place         uint64
	miniblockLeft uint64
}

// newDeltas returns a decoder of nothing if the header is malformed or claims more than the page's entries.
func newDeltas(data []byte, entries int64) deltas {
	const mostBlockSize = 1 << 30
	d := deltas{in: thriftReader{data: data}}
	blockSize := d.in.uvarint()
	d.miniblocks = d.in.uvarint()
	d.left = d.in.uvarint()
	d.last = d.in.varint()
	if d.in.err != nil || d.miniblocks == 0 || blockSize < d.miniblocks || blockSize > mostBlockSize || d.left > uint64(entries) {
		return deltas{}
	}
	d.miniblockSize = blockSize / d.miniblocks
	return d
}

func (d *deltas) next() (int64, bool) {
	if d.left == 0 {
		return 0, false
	}
	d.left--
	if !d.isStarted {
		d.isStarted = true
		return d.last, true
	}
	if d.miniblockLeft == 0 && !d.startMiniblock() {
		return 0, false
	}
	excess, ok := bitsAt(d.miniblock, d.place, d.width)
	d.place += uint64(d.width)
	d.miniblockLeft--
	d.last += d.least + int64(excess) // it may wrap round, as the writer's subtraction did
	return d.last, ok
}

func (d *deltas) startMiniblock() bool {
	if len(d.widths) == 0 {
		d.least = d.in.varint()
		widths := d.in.data
		d.in.skipBytes(d.miniblocks)
		if d.in.err != nil {
			return false
		}
		d.widths = widths[:d.miniblocks]
	}
	d.width = uint(d.widths[0])
	d.widths = d.widths[1:]
	length := min(d.miniblockSize*uint64(d.width)/8, uint64(len(d.in.data)))
	d.miniblock, d.in.data = d.in.data[:length], d.in.data[length:]
	d.place = 0
	d.miniblockLeft = d.miniblockSize
	return d.width <= 64
}

// rest returns what follows the numbers. It may be called only before the first is taken.
func (d *deltas) rest() []byte {
	ahead := *d
	for passed := uint64(1); passed < d.left; passed += d.miniblockSize {
		if !ahead.startMiniblock() {
			return nil
		}
	}
	return ahead.in.data
}

type deltaIntegers struct {
	deltas deltas
	width  int
	value  [8]byte
}

func (d *deltaIntegers) next() ([]byte, bool) {
	n, ok := d.deltas.next()
	binary.LittleEndian.PutUint64(d.value[:], uint64(n))
	return d.value[:d.width], ok
}

// deltaLengths decodes a page that has the lengths of all values, and then their bytes.
type deltaLengths struct {
	lengths deltas
	data    []byte
}

func newDeltaLengths(data []byte, entries int64) *deltaLengths {
	lengths := newDeltas(data, entries)
	return &deltaLengths{lengths, lengths.rest()}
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
	prefixes deltas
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
