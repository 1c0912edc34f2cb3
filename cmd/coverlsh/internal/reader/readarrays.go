package reader

import (
	"fmt"
	"io"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/arrays"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/convert"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

func (f *File) readNPY(s *source, judge *guess.Judge) error {
	a, err := arrays.ReadNPY(s, s.size)
	if err != nil {
		return err
	}
	return f.takeArray(a, judge)
}

func (f *File) takeArray(a *arrays.Array, judge *guess.Judge) error {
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
	f.Format = a.Format()
	f.Width, f.Spelling, f.Codes = reading.Width, reading.Spelling, convert.Array(a, reading)
	judge.DoubtArray(reading, f.Codes)
	return nil
}

func (f *File) readFAISS(s *source, judge *guess.Judge) error {
	ix, err := arrays.ReadFAISS(s, s.size)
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

// readStream makes the vectors function of a format that has no ids and is read from its start to its end.
func readStream(read func(io.Reader, int64) (*arrays.Vectors, error)) func(*Vectors, *source, Options) error {
	return func(v *Vectors, s *source, _ Options) error {
		array, err := read(s, s.size)
		if err == nil {
			v.takeArray(array)
		}
		return err
	}
}

func (v *Vectors) takeArray(array *arrays.Vectors) {
	v.Format = array.Format
	v.Spelling = "floats"
	v.Dim = array.Dim
	v.Values = array.Values
}

// copyStream makes the copy function of such a format.
func copyStream(write func(io.Writer, io.Reader, int, func(int) bool) error) func(io.Writer, *source, int, func(int) bool) error {
	return func(dst io.Writer, s *source, rows int, drop func(int) bool) error { return write(dst, s, rows, drop) }
}

func openNPZ(s *source) (*arrays.Archive, error) {
	at, size, err := s.randomAccess()
	if err != nil {
		return nil, err
	}
	pages := &pageMeter{source: s, r: at, reached: size}
	archive, err := arrays.OpenNPZ(pages, size)
	pages.rewind()
	return archive, err
}

func (f *File) readNPZ(s *source, judge *guess.Judge) error {
	archive, err := openNPZ(s)
	if err != nil {
		return err
	}
	vectors := archive.AnyVectors()
	member, err := archive.FindCodes(judge.Column)
	if err != nil && vectors != nil && judge.Column == "" {
		return fmt.Errorf("%w; to compare the vectors in %v, use -cosine in place of -r", err, vectors)
	}
	if err != nil {
		return err
	}
	a, err := member.Codes()
	if err == nil {
		err = f.takeArray(a, judge)
	}
	if err != nil {
		return err
	}
	if vectors != nil && vectors != member && judge.Column == "" {
		judge.Warn("the codes are taken from %v, but there are vectors in %v; to compare those, use -cosine, and -column confirms the codes", member, vectors)
		judge.DoubtsColumn = true
	}
	return f.takeMember(s, archive, member, f.Len(), judge.ID)
}

func (v *Vectors) readNPZ(s *source, opts Options) error {
	archive, err := openNPZ(s)
	if err != nil {
		return err
	}
	member, err := archive.FindVectors(opts.Column)
	if err != nil {
		return err
	}
	array, err := member.Vectors()
	if err != nil {
		return err
	}
	v.takeArray(array)
	return v.takeMember(s, archive, member, v.Len(), opts.ID)
}

// takeMember completes the report of an archive, one of whose arrays has given so many rows, and reads their ids.
func (r *Report) takeMember(s *source, archive *arrays.Archive, member *arrays.Member, rows int, idFlag string) error {
	if rows != member.Shape[0] { // or the other arrays would not line up with it
		return fmt.Errorf("%v is flat; give it one row for each item", member)
	}
	r.Format += ", in an .npz file"
	r.Spelling += " in " + member.String()
	s.shard.uncopyable = archive.CanCopy(rows)
	if idFlag == guess.RowNumbers {
		return nil
	}
	ids, err := archive.FindIDs(idFlag, member)
	if ids == nil {
		return err
	}
	r.IDSource = ids.String()
	return ids.Labels(func(label []byte) error {
		const labelsPerCheck = 1 << 14
		switch {
		case len(label) == 0:
			return fmt.Errorf("the id of row %d is empty (-id 0 numbers the rows instead)", r.IDs.Labels())
		case r.IDs.Labels()%labelsPerCheck == 0:
			if err := room.Check(); err != nil {
				return err
			}
		}
		r.IDs.AddLabel(label)
		return nil
	})
}

func copyNPZ(dst io.Writer, s *source, rows int, drop func(row int) bool) error {
	archive, err := openNPZ(s)
	if err != nil {
		return err
	}
	return archive.Copy(dst, rows, drop)
}
