package parquet

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/parquet-go/parquet-go/encoding/rle"
)

// runs decodes small numbers that come in runs, each of one number repeated or of groups of eight that are packed.
type runs struct {
	data  []byte
	width uint // in bits, up to 32, and so the bytes of a group

	repeated     uint32
	repeatedLeft uint64

	packed     []byte
	groupsLeft uint64
	piece      []byte  // some of the groups, as a run of their own
	unpacked   []int32 // its numbers
	taken      int
}

// noNumber is what runs gives past its end. It is no level, and no place in a dictionary.
const noNumber = math.MaxUint32

// startLevels starts on the levels of a page. Those that can only be 0 are not stored, and have no end.
func (r *runs) startLevels(data []byte, highest uint32) {
	*r = runs{data: data, width: uint(bits.Len32(highest)), piece: r.piece, unpacked: r.unpacked[:0]}
	if highest == 0 {
		r.repeatedLeft = math.MaxUint64
	}
}

func (r *runs) next() uint32 {
	if r.repeatedLeft > 0 {
		r.repeatedLeft--
		return r.repeated
	}
	return r.nextSlowly()
}

func (r *runs) nextSlowly() uint32 {
	for r.taken == len(r.unpacked) {
		advance := (*runs).startRun
		if r.groupsLeft > 0 {
			advance = (*runs).unpack
		}
		if !advance(r) {
			return noNumber
		}
		if r.repeatedLeft > 0 {
			return r.next()
		}
	}
	r.taken++
	return uint32(r.unpacked[r.taken-1])
}

func (r *runs) startRun() bool {
	header, size := binary.Uvarint(r.data)
	if size <= 0 || header > math.MaxUint32 {
		return false
	}
	r.data = r.data[size:]
	count := header >> 1
	if header&1 == 1 {
		length := min(count*uint64(r.width), uint64(len(r.data)))
		r.packed, r.data = r.data[:length], r.data[length:]
		r.groupsLeft = count
		return true
	}
	var number [4]byte
	length := int(r.width+7) / 8
	if copy(number[:length], r.data) < length {
		return false
	}
	r.data = r.data[length:]
	r.repeated = binary.LittleEndian.Uint32(number[:])
	r.repeatedLeft = count
	return true
}

// unpack decodes the next groups of the run. The last group may be cut.
func (r *runs) unpack() bool {
	const mostGroups = 32
	const slack = 32 // the library reads ahead
	groups := min(r.groupsLeft, mostGroups)
	r.groupsLeft -= groups
	if r.width == 0 {
		r.repeated = 0
		r.repeatedLeft = 8 * groups
		return true
	}
	length := int(groups) * int(r.width)
	present := min(length, len(r.packed))
	r.piece = append(r.piece[:0], make([]byte, 1+length+slack)...)
	r.piece[0] = byte(groups<<1 | 1)
	copy(r.piece[1:], r.packed[:present])
	r.packed = r.packed[present:]

	unpacked, err := (&rle.Encoding{BitWidth: int(r.width)}).DecodeInt32(r.unpacked, r.piece[:1+length])
	if err != nil {
		return false
	}
	r.unpacked = unpacked[:8*present/int(r.width)]
	r.taken = 0
	return present == length || len(r.unpacked) > 0
}
