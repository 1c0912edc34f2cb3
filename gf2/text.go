package gf2

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
)

// MarshalText returns the shape of m, a colon, and its rows as 0 and 1 with commas between
// them and column 0 on the left, such as "2x3:110,001". A matrix without bits has only the
// shape and the colon. In JSON, a matrix is that string. Later releases will read this form.
// It fails only for a matrix that has no bits and a dimension of 2³¹ or more.
func (m Matrix) MarshalText() ([]byte, error) {
	if err := checkStoredShape(uint64(m.rows), uint64(m.cols)); err != nil {
		return nil, err
	}
	text := fmt.Appendf(nil, "%dx%d:", m.rows, m.cols)
	if len(m.words) == 0 {
		return text, nil
	}
	return m.appendRows(text, ','), nil
}

// appendRows appends the rows of m as 0 and 1, with a separator between them.
func (m *Matrix) appendRows(text []byte, separator byte) []byte {
	text = slices.Grow(text, m.rows*(m.cols+1))
	for i := range m.rows {
		if i > 0 {
			text = append(text, separator)
		}
		row := m.row(i)
		for j := range m.cols {
			text = append(text, '0'+byte(bit(row, j)))
		}
	}
	return text
}

// UnmarshalText replaces m, whatever its shape, by the matrix that [Matrix.MarshalText]
// wrote, and ignores white space around it. Slices from [Matrix.Row] then no longer belong
// to m. If the text is malformed, it returns an error and leaves m as it was. It allocates
// no more than four times the size of the text.
func (m *Matrix) UnmarshalText(text []byte) error {
	rows, cols, body, err := readTextHeader(bytes.TrimSpace(text))
	if err != nil {
		return err
	}
	if err := checkTextRows(body, rows, cols); err != nil {
		return err
	}
	read := New(rows, cols)
	for i := 0; len(body) > 0; i++ {
		digits, rest, _ := bytes.Cut(body, []byte(","))
		body = rest
		row := read.row(i)
		for j, digit := range digits {
			if digit != '0' && digit != '1' {
				return fmt.Errorf("gf2: element (%d, %d) of the text matrix is %q, not 0 or 1", i, j, []byte{digit})
			}
			row[j/64] |= uint64(digit-'0') << (j % 64)
		}
	}
	*m = *read
	return nil
}

func readTextHeader(text []byte) (rows, cols int, body []byte, err error) {
	// A shape is two numbers of up to 20 digits, so a longer start is never copied or quoted.
	const longestHeader = 20 + len("x") + 20 + len(":")
	start := text[:min(len(text), longestHeader)]
	shape, _, hasColon := bytes.Cut(start, []byte(":"))
	rowsText, colsText, _ := bytes.Cut(shape, []byte("x"))
	storedRows, rowsErr := strconv.ParseUint(string(rowsText), 10, 64)
	storedCols, colsErr := strconv.ParseUint(string(colsText), 10, 64)
	if !hasColon || rowsErr != nil || colsErr != nil {
		return 0, 0, nil, fmt.Errorf(`gf2: a text matrix starts with its shape, as in "2x3:110,001", but this starts with %q`, start)
	}
	if err := checkStoredShape(storedRows, storedCols); err != nil {
		return 0, 0, nil, err
	}
	return int(storedRows), int(storedCols), text[len(shape)+1:], nil
}

// checkTextRows fails unless the body has as many rows as the shape says, each of its length.
func checkTextRows(body []byte, rows, cols int) error {
	if rows == 0 || cols == 0 {
		if len(body) > 0 {
			return fmt.Errorf("gf2: a text matrix of %d×%d has no bits, but %d bytes follow its shape", rows, cols, len(body))
		}
		return nil
	}
	found := 0
	for row := range bytes.SplitSeq(body, []byte(",")) {
		if len(row) != cols {
			return fmt.Errorf("gf2: row %d of a text matrix of %d×%d has %d characters", found, rows, cols, len(row))
		}
		found++
	}
	if found != rows {
		return fmt.Errorf("gf2: a text matrix of %d×%d has %d rows", rows, cols, found)
	}
	return nil
}
