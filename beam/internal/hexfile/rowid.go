package hexfile

import "math/bits"

// A row without an id gets a short one: rowMark, which no line contains, and then the numbers of
// its file and of the row. Such ids sort in the order of the input.
const rowMark = '\n'

// appendNumber writes a length, and that many bytes from the most significant on.
func appendNumber(dst []byte, n int64) []byte {
	length := (bits.Len64(uint64(n)) + 7) / 8
	dst = append(dst, byte(length))
	for i := length - 1; i >= 0; i-- {
		dst = append(dst, byte(n>>(8*i)))
	}
	return dst
}

func cutNumber(b []byte) (n int64, rest []byte) {
	for _, digit := range b[1 : 1+b[0]] {
		n = n<<8 | int64(digit)
	}
	return n, b[1+b[0]:]
}

// RowOf returns the file and the row that an id stands for, unless it is the row's own.
func RowOf(id []byte) (file, row int64, ok bool) {
	if id[0] != rowMark {
		return 0, 0, false
	}
	file, id = cutNumber(id[1:])
	row, _ = cutNumber(id)
	return file, row, true
}
