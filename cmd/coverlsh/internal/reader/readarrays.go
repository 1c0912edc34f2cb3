package reader

import (
	"fmt"
	"io"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/arrays"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/convert"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
)

func (f *File) readNPY(r io.Reader, size int64, judge *guess.Judge) error {
	a, err := arrays.ReadNPY(r, size)
	if err != nil {
		return err
	}
	reading, err := judge.Array(a)
	if err == nil {
		rowBytes := reading.Bits / 8
		if reading.Element.Bits == 1 {
			rowBytes = reading.Bits * a.Size
		}
		err = needCodes(len(a.Data)/rowBytes, reading.Bits)
	}
	if err != nil {
		return err
	}
	f.Format = fmt.Sprintf("NumPy array of %s, shape %v", a.TypeName(), a.Shape)
	f.Width, f.Spelling, f.Codes = reading.Width, reading.Spelling, convert.Array(a, reading)
	judge.DoubtArray(reading, f.Codes)
	return nil
}

func (f *File) readFAISS(r io.Reader, size int64, judge *guess.Judge) error {
	ix, err := arrays.ReadFAISS(r, size)
	if err == nil {
		const labelBits = 128 // of a usual id, as text
		err = needCodes(len(ix.Codes)/ix.Size, 8*ix.Size+min(len(ix.IDs), 1)*labelBits)
	}
	if err != nil {
		return err
	}
	f.Format, f.Spelling = "FAISS "+ix.Class, "packed bytes"
	f.Width, f.Codes = guess.PackedBytes(ix.Size), convert.Packed(ix.Codes, ix.Size)
	if ix.IDs != nil && judge.ID != guess.RowNumbers {
		f.IDSource = "the index's own"
		var label []byte
		for _, id := range ix.IDs {
			label = strconv.AppendInt(label[:0], id, 10)
			f.IDs.AddLabel(label)
		}
	}
	return nil
}
