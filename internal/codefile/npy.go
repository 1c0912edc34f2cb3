package codefile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/internal/codeconv"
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

// An array is the content of a .npy file.
type array struct {
	kind      byte // 'b', 'u', 'i' or 'f'
	size      int  // bytes in an element
	bigEndian bool
	fortran   bool
	shape     []int
	data      []byte
}

func (f *File) readNPY(r io.Reader, opts Options) error {
	a, err := readArray(r, opts.Size)
	if err != nil {
		return err
	}
	f.Format = fmt.Sprintf("NumPy array of %s, shape %v", a.typeName(), a.shape)
	a.normalize()
	one, unpacked, ternary := a.bitValue()
	if !unpacked && (a.kind == 'f' || a.kind == 'b') {
		return fmt.Errorf("the array holds %s values other than 0 and 1, not binary codes; for embeddings, save numpy.packbits(x > 0, axis=1)", a.typeName())
	}

	columns := 1
	for _, n := range a.shape[1:] {
		columns *= n
	}
	if len(a.shape) == 1 {
		if columns, unpacked, err = a.splitFlat(unpacked, opts.Bits); err != nil {
			return err
		}
	}
	// One wide integer to a row is a code, however small; no rows say nothing.
	if a.kind != 'b' && a.kind != 'f' && (columns == 1 && a.size > 1 || len(a.data) == 0) {
		unpacked = false
	}
	if ternary && columns >= 8 {
		return errors.New("the array holds -1, 0 and 1, as from numpy.sign, not bits; save numpy.packbits(x > 0, axis=1)")
	}
	bits := int64(columns)
	if !unpacked {
		bits *= int64(8 * a.size)
	}
	if bits < 1 || bits > codeconv.MaxBits {
		return errTooWide(bits)
	}

	if unpacked {
		f.Spelling = "one element to a bit"
		f.setUnpacked(a, columns, one)
		return nil
	}
	f.Spelling = "packed " + a.typeName()
	if a.size == 1 && columns >= 8 && len(a.data) > 0 && !slices.ContainsFunc(a.data, func(c byte) bool { return c != 0 && c != 255 }) {
		f.warn("every byte is 0 or 255, and is read as 8 bits; if each is one bit, as in an image, save x > 0")
	}
	if a.kind == 'i' && a.size == 1 {
		f.Spelling += ", each byte less 128"
		for i := range a.data {
			a.data[i] ^= 0x80
		}
	}
	f.setPacked(a.data, columns*a.size)
	return nil
}

func readArray(r io.Reader, inputSize int64) (*array, error) {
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
	if a.data, err = readExactly(r, size, inputSize, "the array"); err != nil {
		return nil, err
	}
	return a, expectEnd(r, "the array")
}

// parseArrayHeader returns an array without its data, and the size of the data.
func parseArrayHeader(header string) (*array, int64, error) {
	descr, order, shape := npyDescr.FindStringSubmatch(header), npyOrder.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if descr == nil || order == nil || shape == nil {
		return nil, 0, errors.New("the .npy header is damaged: it lacks descr, fortran_order or shape")
	}
	switch descr[2] {
	case "b1", "u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f8":
	case "":
		return nil, 0, errors.New("the array has named fields; save the field that holds the codes on its own")
	default:
		return nil, 0, fmt.Errorf("the array's type is %s; save the codes as uint8, uint64 or bool, or strings with numpy.savetxt", quote(descr[1]+descr[2]))
	}
	a := &array{kind: descr[2][0], size: int(descr[2][1] - '0'), bigEndian: descr[1] == ">", fortran: order[1] == "True"}
	size, bound := int64(a.size), int64(a.size) // bound leaves out the empty axes
	for _, dim := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, err := strconv.Atoi(dim)
		const maxAxes = 64 // NumPy's own limit
		if err != nil || int64(n) > math.MaxInt/2/bound || len(a.shape) == maxAxes {
			return nil, 0, fmt.Errorf("the array's shape %s is too large", quote(shape[1]))
		}
		a.shape = append(a.shape, n)
		size, bound = size*int64(n), bound*int64(max(n, 1))
	}
	if len(a.shape) == 0 {
		a.shape = []int{1}
	}
	return a, size, nil
}

func (a *array) typeName() string {
	if a.kind == 'b' {
		return "bool"
	}
	return map[byte]string{'u': "uint", 'i': "int", 'f': "float"}[a.kind] + strconv.Itoa(8*a.size)
}

// normalize puts the data in row-major order with big-endian elements, so that
// a packed row is one big-endian number.
func (a *array) normalize() {
	if !a.bigEndian && a.size > 1 {
		for element := range slices.Chunk(a.data, a.size) {
			slices.Reverse(element)
		}
	}
	if !a.fortran || len(a.shape) == 1 || len(a.data) == 0 {
		return
	}
	rows := a.shape[0]
	rowSize := len(a.data) / rows
	data := make([]byte, len(a.data))
	for column := range rowSize / a.size {
		from, rest := 0, column // the same place in a row, with the axes reversed
		for _, n := range slices.Backward(a.shape[1:]) {
			from, rest = from*n+rest%n, rest/n
		}
		source := a.data[from*rows*a.size:]
		for row := range rows {
			copy(data[row*rowSize+column*a.size:][:a.size], source[row*a.size:])
		}
	}
	a.data = data
}

func (a *array) element(i int) (v uint64) {
	for _, c := range a.data[i*a.size:][:a.size] {
		v = v<<8 | uint64(c)
	}
	return v
}

// bitValue returns the element that stands for a set bit, and whether every
// element is a bit: all 0 or 1, or, in a signed type, all -1 or 1. A ternary
// array has all three values and no other.
func (a *array) bitValue() (one uint64, ok, ternary bool) {
	one, minusOne := uint64(1), uint64(math.MaxUint64)>>(64-8*a.size)
	switch {
	case a.kind == 'f' && a.size == 2:
		one, minusOne = 0x3c00, 0xbc00
	case a.kind == 'f' && a.size == 4:
		one, minusOne = uint64(math.Float32bits(1)), uint64(math.Float32bits(-1))
	case a.kind == 'f':
		one, minusOne = math.Float64bits(1), math.Float64bits(-1)
	case a.kind != 'i':
		minusOne = 0
	}
	var zeros, negatives bool
	for i := range len(a.data) / a.size {
		switch a.element(i) {
		case one:
		case 0:
			zeros = true
		case minusOne:
			negatives = true
		default:
			return one, false, false
		}
	}
	return one, !zeros || !negatives, zeros && negatives
}

// splitFlat returns how many elements of an array with one axis make a code,
// and whether each is a bit.
func (a *array) splitFlat(allBits bool, bits int) (columns int, unpacked bool, err error) {
	n := a.shape[0]
	unpacked = a.kind == 'b' || a.kind == 'f' || allBits && a.size == 1 && bits != 0 && n%bits == 0
	switch {
	case bits == 0 && (unpacked || a.size == 1):
		return 0, false, fmt.Errorf("the array is one row of %d %s values, which could be one code or many; give their width with -bits", n, a.typeName())
	case bits == 0:
		return 1, false, nil
	case unpacked:
		columns = bits
	default:
		columns = (codeconv.Bytes(bits) + a.size - 1) / a.size
	}
	if n%columns != 0 {
		return 0, false, fmt.Errorf("%d %s values are not whole codes of %d bits", n, a.typeName(), bits)
	}
	return columns, unpacked, nil
}

func (f *File) setUnpacked(a *array, bits int, one uint64) {
	f.Width = Width{Bits: bits}
	if a.kind == 'u' {
		f.stride = 8 * a.size
	}
	rows, words := len(a.data)/a.size/bits, codeconv.Words(bits)
	f.Codes = make([]uint64, rows*words)
	for row := range rows {
		for column := range bits {
			if bit := bits - 1 - column; a.element(row*bits+column) == one {
				f.Codes[row*words+bit/64] |= 1 << (bit % 64)
			}
		}
	}
}
