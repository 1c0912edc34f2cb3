package arrays

import (
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/klauspost/compress/flate"
)

var errOtherRows = errors.New("the file does not have the rows that it had when it was first read")

// CopyNPY copies an array of so many rows, without those for which drop holds. A row is
// one place on the first axis, or an equal share of a flat array. The type and the order stay.
func CopyNPY(dst io.Writer, src io.Reader, rows int, drop func(row int) bool) error {
	h, err := readHeader(src)
	if err != nil {
		return err
	}
	return h.copyRows(dst, src, h.dataSize(), rows, drop)
}

// copyRows writes the header and the kept part of the data, which has the given size.
func (h *Header) copyRows(dst io.Writer, src io.Reader, size int64, rows int, drop func(row int) bool) error {
	if h.Shape[0]%max(rows, 1) != 0 {
		return errOtherRows
	}
	kept := 0
	for row := range rows {
		if !drop(row) {
			kept++
		}
	}
	header := slices.Concat(h.lead, []byte(h.dictionary))
	switch {
	case kept == rows:
	case h.hasAxes:
		header = h.shortened(h.Shape[0] / rows * kept)
	default:
		return errors.New("an array without axes cannot be written without its one value")
	}
	if _, err := dst.Write(header); err != nil {
		return err
	}
	if size == 0 || rows == 0 {
		return expectEnd(src, "the array")
	}

	// In Fortran's order the rows are passed once for each column.
	passes := int64(1)
	if h.fortran {
		passes = h.elements / int64(h.Shape[0])
	}
	if passes == 0 || size%(passes*int64(rows)) != 0 {
		return errors.New("the size of the array does not fit its shape")
	}
	in := bufio.NewReaderSize(src, 64<<10)
	for range passes {
		if err := copyKept(dst, in, size/passes/int64(rows), rows, drop); err != nil {
			return err
		}
	}
	return expectEnd(in, "the array")
}

// copyKept takes rows of one size, a run of kept or of dropped ones at a time.
func copyKept(dst io.Writer, src *bufio.Reader, rowSize int64, rows int, drop func(row int) bool) error {
	for first, end := 0, 0; first < rows; first = end {
		isDropped := drop(first)
		for end < rows && drop(end) == isDropped {
			end++
		}
		for left := int64(end-first) * rowSize; left > 0; {
			data, err := src.Peek(int(min(left, int64(src.Size()))))
			if isEnd(err) {
				return errors.New("the array is cut short")
			}
			if err == nil && !isDropped {
				_, err = dst.Write(data)
			}
			if err != nil {
				return err
			}
			_, _ = src.Discard(len(data)) // they are in the buffer
			left -= int64(len(data))
		}
	}
	return nil
}

// CopyFvecs copies so many vectors, without those for which drop holds.
func CopyFvecs(dst io.Writer, src io.Reader, rows int, drop func(row int) bool) error {
	seen := 0
	err := eachFvec(src, func(row int, record []byte) (err error) {
		seen++
		if row < rows && !drop(row) {
			_, err = dst.Write(record)
		}
		return err
	})
	if err == nil && seen != rows {
		return errOtherRows
	}
	return err
}

// byRow returns the arrays that have a place for each of so many rows.
func (a *Archive) byRow(rows int) []*Member {
	return a.where(func(m *Member) bool { return m.hasAxes && m.Shape[0] == rows })
}

// CanCopy says why Copy would fail, if it would.
func (a *Archive) CanCopy(rows int) error {
	members := a.byRow(rows)
	if len(members) == 0 {
		return errors.New("no array has a place on its first axis for each row")
	}
	for _, m := range members {
		if m.isPickled {
			return fmt.Errorf("%v holds pickled objects, from which no row can be taken; save strings with astype(str)", m)
		}
	}
	return nil
}

// Copy takes the rows for which drop holds out of each array whose first axis has so many. It copies all else as it is.
func (a *Archive) Copy(dst io.Writer, rows int, drop func(row int) bool) error {
	if err := a.CanCopy(rows); err != nil {
		return err
	}
	filtered := map[*zip.File]*Member{}
	for _, m := range a.byRow(rows) {
		filtered[m.file] = m
	}
	z := zip.NewWriter(dst)
	z.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.DefaultCompression) })
	for _, file := range a.zip.File {
		var err error
		if m := filtered[file]; m != nil {
			err = m.copyTo(z, rows, drop)
		} else {
			err = z.Copy(file)
		}
		if err != nil {
			return err
		}
	}
	if err := z.SetComment(a.zip.Comment); err != nil {
		return err
	}
	return z.Close()
}

func (m *Member) copyTo(z *zip.Writer, rows int, drop func(row int) bool) error {
	header := m.file.FileHeader
	header.Extra = nil            // it has the old sizes
	header.Modified = time.Time{} // so that the date stays as it is spelled
	w, err := z.CreateHeader(&header)
	if err != nil {
		return err
	}
	return m.read(func(r io.Reader) error {
		h, err := readHeader(r)
		if err != nil {
			return err
		}
		return h.copyRows(w, r, m.storedSize(), rows, drop)
	})
}
