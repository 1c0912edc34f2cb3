package minhash

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"strings"
)

// The encoding, in little-endian order:
//
//	"MH"  version  method  size  seed  values    times (ProbMinHash)  CRC-32
//	2     1        1       4     8     4 × size  4 × size             4 bytes
const (
	magic         = "MH"
	version       = 1
	headerBytes   = 16
	checksumBytes = 4
)

func encodedBytes(p Params) int {
	if p.Method == ProbMinHash {
		return headerBytes + 8*p.Size + checksumBytes
	}
	return headerBytes + 4*p.Size + checksumBytes
}

// MarshalBinary encodes the signature with its Params, a version and a checksum,
// in a form that every platform and later release can read.
func (s Signature) MarshalBinary() ([]byte, error) { return s.AppendBinary(nil) }

// AppendBinary appends what MarshalBinary returns to dst.
func (s Signature) AppendBinary(dst []byte) ([]byte, error) {
	if s.params == nil {
		return dst, errZero
	}
	if s.lacksTimes() {
		return dst, errNoTimes
	}
	first, order := len(dst), binary.LittleEndian
	dst = append(slices.Grow(dst, encodedBytes(*s.params)), magic[0], magic[1], version, byte(s.params.Method))
	dst = order.AppendUint64(order.AppendUint32(dst, uint32(s.params.Size)), s.params.Seed)
	for _, word := range s.words {
		dst = order.AppendUint32(dst, word)
	}
	return order.AppendUint32(dst, crc32.ChecksumIEEE(dst[first:])), nil
}

// UnmarshalBinary decodes what MarshalBinary returned, and keeps no reference to
// data. On an error it leaves s as it was.
func (s *Signature) UnmarshalBinary(data []byte) error {
	params, err := decodeHeader(data)
	if err != nil {
		return err
	}
	order, end := binary.LittleEndian, encodedBytes(params)-checksumBytes
	switch want := end + checksumBytes; {
	case len(data) < want:
		return fmt.Errorf("%w signature: it has %d bytes, but its header calls for %d", ErrTruncated, len(data), want)
	case len(data) > want:
		return fmt.Errorf("%w signature: it has %d bytes, but its header calls for %d", ErrDamaged, len(data), want)
	case crc32.ChecksumIEEE(data[:end]) != order.Uint32(data[end:]):
		return fmt.Errorf("%w signature: it does not match its checksum", ErrDamaged)
	}
	words := make([]uint32, (end-headerBytes)/4)
	for i := range words {
		words[i] = order.Uint32(data[headerBytes+4*i:])
	}
	decoded := Signature{&params, words}
	// The empty set has no arrival at all, and any other set has one in each component.
	for j, time := range decoded.times() {
		empty := decoded.times()[0] == noValue
		if empty && newArrival(time, words[j]) != never || !empty && time >= packTime(math.Inf(1)) {
			return fmt.Errorf("%w signature: no set gives component %d the time %#x", ErrDamaged, j, time)
		}
	}
	*s = decoded
	return nil
}

func decodeHeader(data []byte) (p Params, err error) {
	switch start := string(data[:min(len(data), len(magic))]); {
	case !strings.HasPrefix(magic, start):
		return p, fmt.Errorf("%w, not a signature: it starts with %q, not %q", ErrFormat, start, magic)
	case len(data) > len(magic) && data[2] > version:
		return p, fmt.Errorf("signature of a %w: it has version %d, and this release reads up to %d", ErrVersion, data[2], version)
	case len(data) < headerBytes:
		return p, fmt.Errorf("%w signature: %d bytes are too few for a header", ErrTruncated, len(data))
	case data[2] == 0:
		return p, fmt.Errorf("%w signature: it has version 0", ErrDamaged)
	}
	order := binary.LittleEndian
	p = Params{Method: Method(data[3]), Size: int(order.Uint32(data[4:])), Seed: order.Uint64(data[8:])}
	if p.check() != nil {
		return p, fmt.Errorf("%w signature: it has the method %d and the size %d", ErrDamaged, data[3], uint32(p.Size))
	}
	return p, nil
}
