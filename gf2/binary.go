package gf2

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// The binary form is a header, the words of the rows, and a checksum. docs/gf2.md describes it.
const (
	binaryMagic   = "GF2M"
	binaryVersion = 1
	headerBytes   = len(binaryMagic) + 4 + 8 + 8
	checksumBytes = 4
)

func checksum(data []byte) uint32 {
	return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli))
}

// MarshalBinary returns the shape and bits of m with a checksum, in 28 bytes more than
// its rows take. The form is the same on every platform, and later releases will read it.
// It fails only for a matrix that has no bits and a dimension of 2³¹ or more.
func (m Matrix) MarshalBinary() ([]byte, error) {
	if err := checkStoredShape(uint64(m.rows), uint64(m.cols)); err != nil {
		return nil, err
	}
	data := make([]byte, 0, headerBytes+8*len(m.words)+checksumBytes)
	data = append(data, binaryMagic...)
	data = binary.LittleEndian.AppendUint32(data, binaryVersion)
	data = binary.LittleEndian.AppendUint64(data, uint64(m.rows))
	data = binary.LittleEndian.AppendUint64(data, uint64(m.cols))
	for first := 0; first < len(m.words); first += m.stride {
		last := first + m.stride - 1
		for _, word := range m.words[first:last] {
			data = binary.LittleEndian.AppendUint64(data, word)
		}
		data = binary.LittleEndian.AppendUint64(data, m.words[last]&lastWordMask(m.cols))
	}
	return binary.LittleEndian.AppendUint32(data, checksum(data)), nil
}

// UnmarshalBinary replaces m, whatever its shape, by the matrix that [Matrix.MarshalBinary]
// wrote. Slices from [Matrix.Row] then no longer belong to m. If the data is damaged, it
// returns an error and leaves m as it was. It allocates no more than the size of the data.
func (m *Matrix) UnmarshalBinary(data []byte) error {
	rows, cols, err := readBinaryHeader(data)
	if err != nil {
		return err
	}
	end := len(data) - checksumBytes
	body := data[headerBytes:end]
	if !holdsExactly(len(body), rows, 8*wordsFor(cols)) {
		return fmt.Errorf("gf2: a binary matrix of %d×%d cannot have %d bytes: it is cut short or damaged", rows, cols, len(data))
	}
	if checksum(data[:end]) != binary.LittleEndian.Uint32(data[end:]) {
		return errors.New("gf2: the binary matrix is damaged: its checksum is wrong")
	}
	read := New(rows, cols)
	for i := range read.words {
		read.words[i] = binary.LittleEndian.Uint64(body[8*i:])
	}
	if cols%64 != 0 {
		for i := range rows {
			if read.row(i)[read.stride-1]&^lastWordMask(cols) != 0 {
				return fmt.Errorf("gf2: row %d of the binary matrix has a bit beyond its %d columns", i, cols)
			}
		}
	}
	*m = *read
	return nil
}

func readBinaryHeader(data []byte) (rows, cols int, err error) {
	header, ok := bytes.CutPrefix(data, []byte(binaryMagic))
	if !ok {
		return 0, 0, fmt.Errorf("gf2: not a binary matrix, which starts with %q", binaryMagic)
	}
	if len(data) < headerBytes+checksumBytes {
		return 0, 0, fmt.Errorf("gf2: the binary matrix is cut short after %d bytes", len(data))
	}
	if version := binary.LittleEndian.Uint32(header); version != binaryVersion {
		return 0, 0, fmt.Errorf("gf2: the binary matrix has version %d, and this release reads only version %d", version, binaryVersion)
	}
	storedRows := binary.LittleEndian.Uint64(header[4:])
	storedCols := binary.LittleEndian.Uint64(header[12:])
	if err := checkStoredShape(storedRows, storedCols); err != nil {
		return 0, 0, err
	}
	return int(storedRows), int(storedCols), nil
}
