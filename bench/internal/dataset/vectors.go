package dataset

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"regexp"
	"strconv"
)

var halvesHeader = regexp.MustCompile(`\{'descr': '<f2', 'fortran_order': False, 'shape': \((\d+), (\d+)\), \} *\n`)

// ReadVectors reads a .npy file of finite float16 numbers, and returns its rows back to back.
func ReadVectors(path string) (values []float32, dim int, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, 0, err
	}
	at := halvesHeader.FindSubmatchIndex(data[:min(len(data), 256)])
	if at == nil {
		return nil, 0, fmt.Errorf("%s: want a two-dimensional array of float16", path)
	}
	rows, _ := strconv.Atoi(string(data[at[2]:at[3]])) // one out of range fails the next check
	dim, _ = strconv.Atoi(string(data[at[4]:at[5]]))
	data = data[at[1]:]
	if dim == 0 || len(data) != 2*rows*dim {
		return nil, 0, fmt.Errorf("%s: %d bytes are not %d rows of %d numbers", path, len(data), rows, dim)
	}
	values = make([]float32, rows*dim)
	for i := range values {
		half := uint32(binary.LittleEndian.Uint16(data[2*i:]))
		// Read as a float32, the exponent has a bias that is 112 too large.
		values[i] = math.Float32frombits(half&0x8000<<16|half&0x7fff<<13) * 0x1p112
	}
	return values, dim, nil
}
