package arrays

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

// An Array is the content of a .npy file.
type Array struct {
	Header
	// Data is in row-major order with big-endian elements, so that a packed row
	// is one big-endian number.
	Data []byte
}

// ReadNPY reads r to its end. The size of r is a hint, and may be 0.
func ReadNPY(r io.Reader, inputSize int64) (*Array, error) {
	h, err := readHeader(r)
	if err != nil {
		return nil, err
	}
	switch {
	case h.hasFields:
		return nil, errors.New("the array has named fields; save the field that holds the codes on its own")
	case !h.isNumeric():
		return nil, fmt.Errorf("the array's type is %s; save the codes as uint8, uint64 or bool, or strings with numpy.savetxt", text.Quote(h.descr))
	}
	a := &Array{Header: *h}
	if a.Data, err = readExactly(r, h.dataSize(), inputSize, "the array"); err != nil {
		return nil, err
	}
	if err := a.normalize(); err != nil {
		return nil, err
	}
	return a, expectEnd(r, "the array")
}

func (a *Array) normalize() error {
	if !a.bigEndian && a.Size > 1 {
		reverseEach(a.Data, a.Size)
	}
	if !a.fortran || len(a.Shape) == 1 || len(a.Data) == 0 {
		return nil
	}
	if err := room.Need(int64(len(a.Data))); err != nil {
		return err
	}
	rows := a.Shape[0]
	rowSize := len(a.Data) / rows
	data := make([]byte, len(a.Data))
	for column := range rowSize / a.Size {
		from, rest := 0, column // the same place in a row, with the axes reversed
		for _, n := range slices.Backward(a.Shape[1:]) {
			from, rest = from*n+rest%n, rest/n
		}
		source := a.Data[from*rows*a.Size:]
		for row := range rows {
			copy(data[row*rowSize+column*a.Size:][:a.Size], source[row*a.Size:])
		}
	}
	a.Data = data
	return nil
}

// Element returns the bits of element i.
func (a *Array) Element(i int) (v uint64) {
	for _, c := range a.Data[i*a.Size:][:a.Size] {
		v = v<<8 | uint64(c)
	}
	return v
}

// One returns the bits of an element that is 1.
func (a *Array) One() uint64 {
	if a.Kind != 'f' {
		return 1
	}
	return map[int]uint64{2: 0x3c00, 4: uint64(math.Float32bits(1)), 8: math.Float64bits(1)}[a.Size]
}

// Units reports whether the array holds 0, -1, and any value but those and 1.
func (a *Array) Units() (zero, minusOne, other bool) {
	one, negated, minusZero := a.One(), uint64(0), uint64(0)
	switch sign := uint64(1) << (8*a.Size - 1); a.Kind {
	case 'f':
		negated, minusZero = one|sign, sign
	case 'i':
		negated = sign | (sign - 1)
	}
	for i := range len(a.Data) / a.Size {
		switch a.Element(i) {
		case one:
		case 0, minusZero:
			zero = true
		case negated:
			minusOne = true
		default:
			return zero, minusOne, true
		}
	}
	return zero, minusOne, false
}
