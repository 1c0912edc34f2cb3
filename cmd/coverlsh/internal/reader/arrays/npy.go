package arrays

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

const (
	npyMagic     = "\x93NUMPY"
	maxNPYHeader = 1 << 20
)

// The header is a Python dictionary with these three keys.
var (
	npyDescr = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([<>|=]?)(\w+)[^'"]*['"]|\[)`)
	npyOrder = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)
)

// An Array is the content of a .npy file.
type Array struct {
	Kind  byte // 'b', 'u', 'i' or 'f'
	Size  int  // bytes in an element
	Shape []int
	// Data is in row-major order with big-endian elements, so that a packed row
	// is one big-endian number.
	Data []byte

	bigEndian, fortran bool // in the file
}

// IsNPY reports whether head is the start of a .npy file.
func IsNPY(head []byte) bool { return bytes.HasPrefix(head, []byte(npyMagic)) }

// ReadNPY reads r to its end. The size of r is a hint, and may be 0.
func ReadNPY(r io.Reader, inputSize int64) (*Array, error) {
	start, err := readExactly(r, int64(len(npyMagic))+2, 0, "the header")
	if err != nil {
		return nil, err
	}
	lengthSize := int64(4)
	switch version := start[len(npyMagic)]; version {
	case 1:
		lengthSize = 2
	case 2, 3:
	default:
		return nil, fmt.Errorf(".npy version %d is not one of 1 to 3", version)
	}
	field, err := readExactly(r, lengthSize, 0, "the header")
	if err != nil {
		return nil, err
	}
	length := binary.LittleEndian.Uint32(append(field, 0, 0))
	if length > maxNPYHeader {
		return nil, fmt.Errorf("the .npy header of %d bytes is over the limit of %d", length, maxNPYHeader)
	}
	header, err := readExactly(r, int64(length), 0, "the header")
	if err != nil {
		return nil, err
	}
	a, size, err := parseArrayHeader(string(header))
	if err != nil {
		return nil, err
	}
	if a.Data, err = readExactly(r, size, inputSize, "the array"); err != nil {
		return nil, err
	}
	if err := a.normalize(); err != nil {
		return nil, err
	}
	return a, expectEnd(r, "the array")
}

// parseArrayHeader returns an array without its data, and the size of the data.
func parseArrayHeader(header string) (*Array, int64, error) {
	descr, order, shape := npyDescr.FindStringSubmatch(header), npyOrder.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if descr == nil || order == nil || shape == nil {
		return nil, 0, errors.New("the .npy header is damaged: it lacks descr, fortran_order or shape")
	}
	switch descr[2] {
	case "b1", "u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f8":
	case "":
		return nil, 0, errors.New("the array has named fields; save the field that holds the codes on its own")
	default:
		return nil, 0, fmt.Errorf("the array's type is %s; save the codes as uint8, uint64 or bool, or strings with numpy.savetxt", text.Quote(descr[1]+descr[2]))
	}
	a := &Array{Kind: descr[2][0], Size: int(descr[2][1] - '0'), bigEndian: descr[1] == ">", fortran: order[1] == "True"}
	size, bound := int64(a.Size), int64(a.Size) // bound leaves out the empty axes
	for _, dim := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, err := strconv.Atoi(dim)
		const maxAxes = 64 // NumPy's own limit
		if err != nil || int64(n) > math.MaxInt/2/bound || len(a.Shape) == maxAxes {
			return nil, 0, fmt.Errorf("the array's shape %s is too large", text.Quote(shape[1]))
		}
		a.Shape = append(a.Shape, n)
		size, bound = size*int64(n), bound*int64(max(n, 1))
	}
	if len(a.Shape) == 0 {
		a.Shape = []int{1}
	}
	return a, size, nil
}

// TypeName returns the type of the elements, as NumPy names it.
func (a *Array) TypeName() string {
	if a.Kind == 'b' {
		return "bool"
	}
	return map[byte]string{'u': "uint", 'i': "int", 'f': "float"}[a.Kind] + strconv.Itoa(8*a.Size)
}

func (a *Array) normalize() error {
	if !a.bigEndian && a.Size > 1 {
		for element := range slices.Chunk(a.Data, a.Size) {
			slices.Reverse(element)
		}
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
