package minhash

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
)

// The encoding, in little-endian order:
//
//	"MH"  version  method  size  seed  values    times (ProbMinHash)  CRC-32
//	2     1        1       4     8     4 × size  8 × size             4 bytes
const (
	magic         = "MH"
	version       = 1
	headerBytes   = 16
	checksumBytes = 4
)

func encodedBytes(p Params) int {
	if p.Method == ProbMinHash {
		return headerBytes + 12*p.Size + checksumBytes
	}
	return headerBytes + 4*p.Size + checksumBytes
}

// MarshalBinary encodes the signature with its Params, a version and a checksum.
func (s Signature) MarshalBinary() ([]byte, error) { return s.AppendBinary(nil) }

// AppendBinary appends what MarshalBinary returns to dst.
func (s Signature) AppendBinary(dst []byte) ([]byte, error) {
	if s.params.Size == 0 {
		return dst, errZero
	}
	first, order := len(dst), binary.LittleEndian
	dst = append(slices.Grow(dst, encodedBytes(s.params)), magic[0], magic[1], version, byte(s.params.Method))
	dst = order.AppendUint64(order.AppendUint32(dst, uint32(s.params.Size)), s.params.Seed)
	for _, value := range s.values {
		dst = order.AppendUint32(dst, value)
	}
	for _, time := range s.times {
		dst = order.AppendUint64(dst, math.Float64bits(time))
	}
	return order.AppendUint32(dst, crc32.ChecksumIEEE(dst[first:])), nil
}

// UnmarshalBinary decodes what MarshalBinary returned. On an error it leaves s as
// it was.
func (s *Signature) UnmarshalBinary(data []byte) error {
	decoded, err := decode(data)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrEncoding, err)
	}
	*s = decoded
	return nil
}

func decode(data []byte) (s Signature, err error) {
	order := binary.LittleEndian
	switch {
	case len(data) < headerBytes:
		return s, fmt.Errorf("%d bytes are too few for a header", len(data))
	case !bytes.HasPrefix(data, []byte(magic)):
		return s, fmt.Errorf("it starts with %q, not %q", data[:len(magic)], magic)
	case data[2] != version:
		return s, fmt.Errorf("it has version %d, and this release reads version %d", data[2], version)
	}
	s.params = Params{Method: Method(data[3]), Size: int(order.Uint32(data[4:])), Seed: order.Uint64(data[8:])}
	if err := s.params.check(); err != nil {
		return s, fmt.Errorf("its header is damaged: %w", err)
	}
	if want := encodedBytes(s.params); len(data) != want {
		return s, fmt.Errorf("it has %d bytes, but its header calls for %d", len(data), want)
	}
	if end := len(data) - checksumBytes; crc32.ChecksumIEEE(data[:end]) != order.Uint32(data[end:]) {
		return s, fmt.Errorf("its %d bytes do not match their checksum", end)
	}
	s.values = make([]uint32, s.params.Size)
	for j := range s.values {
		s.values[j] = order.Uint32(data[headerBytes+4*j:])
	}
	if s.params.Method == ProbMinHash {
		s.times = make([]float64, s.params.Size)
	}
	for j := range s.times {
		if s.times[j] = math.Float64frombits(order.Uint64(data[headerBytes+4*len(s.values)+8*j:])); !(s.times[j] >= 0) {
			return s, fmt.Errorf("component %d has the time %v", j, s.times[j])
		}
	}
	return s, nil
}
