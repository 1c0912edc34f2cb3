package arrays

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

// Vectors are the rows of an array of floats. They may hold values that are not finite.
type Vectors struct {
	Format string
	Dim    int
	Values []float32
}

// Float16 returns the value of a float of half precision.
func Float16(bits uint16) float32 {
	const exponentMask = 0x7c00
	sign := uint32(bits&0x8000) << 16
	magnitude := uint32(bits&0x7fff) << 13
	if bits&exponentMask == exponentMask {
		return math.Float32frombits(sign | magnitude | 0x7f800000)
	}
	if bits&exponentMask == 0 {
		return math.Float32frombits(sign | math.Float32bits(float32(bits&0x3ff)*0x1p-24))
	}
	const biasDifference = (127 - 15) << 23
	return math.Float32frombits(sign | (magnitude + biasDifference))
}

// appendFloats converts little-endian floats of a size.
func appendFloats(dst []float32, data []byte, size int) []float32 {
	start := len(dst)
	dst = slices.Grow(dst, len(data)/size)[:start+len(data)/size]
	added := dst[start:]
	switch size {
	case 2:
		for i := range added {
			added[i] = Float16(binary.LittleEndian.Uint16(data[2*i:]))
		}
	case 4:
		for i := range added {
			added[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:]))
		}
	default:
		for i := range added {
			added[i] = float32(math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:])))
		}
	}
	return dst
}

// makeRoom returns values with room for more. It reserves as many as are likely, or twice as
// many as it has, but no more than most. So a damaged header cannot exhaust the memory.
func makeRoom(values []float32, more int, likely, most int64) ([]float32, error) {
	if more <= cap(values)-len(values) {
		return values, nil
	}
	count := min(max(int64(len(values)+more), 2*int64(len(values)), likely), most)
	if count > math.MaxInt/8 {
		return nil, errors.New("the vectors are too many for this platform")
	}
	if err := room.Need(4 * count); err != nil {
		return nil, err
	}
	return append(make([]float32, 0, count), values...), nil
}

// ReadNPYVectors reads r to its end. The size of r is a hint, and may be 0. An array with one axis is one vector.
func ReadNPYVectors(r io.Reader, inputSize int64) (*Vectors, error) {
	h, err := readHeader(r)
	if err != nil {
		return nil, err
	}
	v := &Vectors{Format: h.Format()}
	if v.Dim, err = h.dim(); err != nil {
		return nil, err
	}
	likely := inputSize / int64(h.Size)
	if likely > h.elements/2 { // as floats hardly compress
		likely = h.elements
	}
	buffer := make([]byte, min(h.dataSize(), 256<<10))
	for done := int64(0); done < h.dataSize(); {
		n, err := io.ReadFull(r, buffer[:min(h.dataSize()-done, int64(len(buffer)))])
		done += int64(n)
		if isEnd(err) {
			return nil, errCutShort(done, h.dataSize(), "the array")
		} else if err != nil {
			return nil, err
		}
		if h.bigEndian {
			reverseEach(buffer[:n], h.Size)
		}
		if v.Values, err = makeRoom(v.Values, n/h.Size, likely, h.elements); err != nil {
			return nil, err
		}
		v.Values = appendFloats(v.Values, buffer[:n], h.Size)
	}
	if h.fortran {
		if err := v.transpose(); err != nil {
			return nil, err
		}
	}
	return v, expectEnd(r, "the array")
}

func reverseEach(data []byte, size int) {
	for element := range slices.Chunk(data, size) {
		slices.Reverse(element)
	}
}

// dim returns the length of the array's vectors, or says why it has none.
func (h *Header) dim() (int, error) {
	switch {
	case h.isNumeric() && !h.isFloat():
		return 0, fmt.Errorf("the array holds %s, not floats; compare codes with -r, or save vectors with astype(\"float32\")", h.TypeName())
	case !h.isFloat():
		return 0, fmt.Errorf("the array holds %s; save the vectors on their own, as float16, float32 or float64", h.TypeName())
	}
	axes := h.Shape[min(1, len(h.Shape)-1):]
	dim := 1
	for _, n := range axes {
		dim *= n
	}
	if dim == 0 || dim != slices.Max(axes) {
		return 0, fmt.Errorf("the array's shape is %v, and must have one vector in each row", h.Shape)
	}
	return dim, nil
}

// transpose puts values that are in order of dimension in order of row.
func (v *Vectors) transpose() error {
	if err := room.Need(4 * int64(len(v.Values))); err != nil {
		return err
	}
	const band = 64 // rows whose cache lines stay at hand
	rows := len(v.Values) / v.Dim
	byRow := make([]float32, len(v.Values))
	for first := 0; first < rows; first += band {
		for i := range v.Dim {
			for row := first; row < min(first+band, rows); row++ {
				byRow[row*v.Dim+i] = v.Values[i*rows+row]
			}
		}
	}
	v.Values = byRow
	return nil
}

// An .fvecs file has no header. Each vector is its length, as an int32, and then its float32s.
const maxFvecsDim = 1 << 20

// IsFvecs tells such a file by its name, or else by lengths that recur in their places. Text in UTF-32
// could have those too, but its characters are too small for the bits of a normal float.
func IsFvecs(name string, head []byte) bool {
	if strings.HasSuffix(strings.ToLower(name), ".fvecs") {
		return true
	}
	if len(head) < 4 {
		return false
	}
	dim := binary.LittleEndian.Uint32(head)
	if dim == 0 || dim > maxFvecsDim || len(head) < 4*int(dim+1) {
		return false
	}
	const leastNormal = 1 << 23
	hasFloat := false
	for i := 0; i < len(head)/4; i++ {
		word := binary.LittleEndian.Uint32(head[4*i:])
		if i%int(dim+1) == 0 && word != dim {
			return false
		}
		hasFloat = hasFloat || word >= leastNormal
	}
	return hasFloat && len(head)%4 == 0
}

// eachFvec calls use with the bytes of each vector, which start with its length.
func eachFvec(r io.Reader, use func(row int, record []byte) error) error {
	var length [4]byte
	var record []byte
	for row := 0; ; row++ {
		_, err := io.ReadFull(r, length[:])
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			dim := binary.LittleEndian.Uint32(length[:])
			switch {
			case row == 0 && (dim == 0 || dim > maxFvecsDim):
				return fmt.Errorf("this is no .fvecs file: its first vector claims %d values", dim)
			case row == 0:
				record = append(length[:], make([]byte, 4*dim)...)
			case length != [4]byte(record):
				return fmt.Errorf("vector %d claims %d values, and the first has %d", row+1, dim, len(record)/4-1)
			}
			_, err = io.ReadFull(r, record[4:])
		}
		if isEnd(err) {
			return fmt.Errorf("the file is cut short in vector %d", row+1)
		}
		if err == nil {
			err = use(row, record)
		}
		if err != nil {
			return err
		}
	}
}

// ReadFvecs reads r to its end. The size of r is a hint, and may be 0.
func ReadFvecs(r io.Reader, inputSize int64) (*Vectors, error) {
	v := &Vectors{Format: "fvecs"}
	return v, eachFvec(r, func(_ int, record []byte) (err error) {
		v.Dim = len(record)/4 - 1
		likely := inputSize / int64(len(record)) * int64(v.Dim)
		if v.Values, err = makeRoom(v.Values, v.Dim, likely, math.MaxInt64); err == nil {
			v.Values = appendFloats(v.Values, record[4:], 4)
		}
		return err
	})
}
