package reader

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/packing"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/internal/indexfile"
)

// Holds returns the name under which a file is the input or a part of it, by any link.
func (in *Input) Holds(target fs.FileInfo) (name string, ok bool) {
	if in.file != nil {
		return in.Name, in.file.info != nil && os.SameFile(in.file.info, target)
	}
	for _, e := range in.listing.entries {
		if info, err := os.Stat(e.path); err == nil && os.SameFile(info, target) {
			return e.path, true
		}
	}
	return "", false
}

// Suffix returns the one that goes with the format of an input that is not many, or "" for a text.
// It refuses a format that Shard.Write cannot write.
func (in *Input) Suffix(ctx context.Context) (string, error) {
	content, err := in.Content(ctx)
	if err != nil {
		return "", err
	}
	defer in.Rest()
	head, _ := content.Peek(content.Size()) // a failed Peek fails again when the content is read
	format := formatOf(in.Name, head)
	switch {
	case len(head) >= len(indexfile.Magic) && string(head[:len(indexfile.Magic)]) == indexfile.Magic:
		return "", Locate(in.Name, errNotWritten("a saved index"))
	case format == nil:
		return "", nil
	case format.copy == nil:
		return "", Locate(in.Name, errNotWritten(format.name))
	}
	return format.suffix, nil
}

func errNotWritten(format string) error {
	return fmt.Errorf("this is %s, which -o cannot write; without -o, dedupe lists what to drop", format)
}

// noteFiles makes a shard of each file of a folder of texts, before any is read.
func (t *Texts) noteFiles() error {
	for _, path := range t.Files {
		info, err := os.Stat(path)
		if err != nil {
			return Locate(path, withoutPath(err))
		}
		t.Shards = append(t.Shards, &Shard{Name: path, Rows: 1, IsWhole: true, file: &file{name: path, path: path, info: info}})
	}
	return nil
}

// placeFiles completes those shards, once the files are read.
func (t *Texts) placeFiles() {
	for _, row := range t.LeftOut {
		t.Shards[row].LeftOut = []int{0}
	}
	position := 0
	for _, s := range t.Shards {
		s.First = position
		position += s.Len()
	}
}

// Path returns that of the shard's file, or "" for a stream.
func (s *Shard) Path() string { return s.file.path }

// Info describes the shard's file as it was before it was read. It is nil for a pipe.
func (s *Shard) Info() fs.FileInfo { return s.file.info }

// Size returns the bytes of the shard as it is stored.
func (s *Shard) Size() int64 { return s.file.size() }

// CanWrite returns the error that Write is bound to give, if there is one.
func (s *Shard) CanWrite() error {
	if s.IsWhole && s.Len() == 0 { // it is kept, but may have been left out as unreadable
		stored, err := s.Reopen()
		if err != nil {
			return fmt.Errorf("%w, so -o cannot keep it", err)
		}
		stored.Close()
	}
	if s.format != nil && s.format.copy == nil {
		return Locate(s.Name, errNotWritten(s.format.name))
	}
	return s.CanCopy()
}

// Write writes the content of the shard in its own format, without the items at whose position in the input
// drop holds. It keeps the rows that became no item. A shard that IsWhole is written as it is stored.
// It is an error if the file has changed since before it was first read.
func (s *Shard) Write(ctx context.Context, dst io.Writer, drop func(position int) bool) error {
	if err := s.CanWrite(); err != nil {
		return err
	}
	stored, err := s.Reopen()
	if err != nil {
		return err
	}
	defer stored.Close()
	err = s.write(ctx, dst, stored, drop)
	if changed := s.Unchanged(); changed != nil { // which may be the cause of any other error
		return changed
	}
	if err != nil {
		return Locate(s.Name, err)
	}
	return nil
}

func (s *Shard) write(ctx context.Context, dst io.Writer, stored *Stored, drop func(position int) bool) error {
	in := &Input{}
	r := &meter{ctx, in, stored}
	if s.IsWhole {
		_, err := io.Copy(dst, r)
		return err
	}
	content, err := text.Decompress(r)
	if err != nil {
		return err
	}
	if s.format == nil {
		return s.Copy(dst, content, drop)
	}

	source := &source{Content: content, name: s.Name, size: stored.Size(), ctx: ctx, in: in, file: s.file}
	defer source.close()
	if s.Packing == packing.None {
		source.at = stored
	}
	dropped := s.droppedRows(drop)
	return s.format.copy(dst, source, s.Rows, func(row int) bool { return dropped[row/64]>>(row%64)&1 != 0 })
}

// droppedRows returns a bit for each row.
func (s *Shard) droppedRows(drop func(position int) bool) []uint64 {
	dropped := make([]uint64, s.Rows/64+1)
	position, leftOut := s.First, s.LeftOut
	for row := range s.Rows {
		if len(leftOut) > 0 && leftOut[0] == row {
			leftOut = leftOut[1:]
			continue
		}
		if drop(position) {
			dropped[row/64] |= 1 << (row % 64)
		}
		position++
	}
	return dropped
}
