package folder

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"

	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/internal/mapfile"
)

// A Segment is one that has a file in the folder.
type Segment struct {
	Data    []byte           // the whole file, which its index decodes once
	Mapping *mapfile.Mapping // that it lies in, or nil; the caller's to retire
	// Damage is nil unless it is mapped, and then verifies the file anew. The system may
	// have read it from the disk again since it was loaded.
	Damage func() error

	number      uint64
	fingerprint uint32
}

// fingerprint tells one index file from another by its header, and its last checksums. It must not
// use their polynomial, by which any bytes that end in their own checksum give the same sum.
func fingerprint(data []byte) uint32 {
	const tail = 4096
	table := crc32.MakeTable(crc32.Castagnoli)
	return crc32.Update(crc32.Checksum(data[:format.HeaderSize], table), table, data[max(len(data)-tail, 0):])
}

func (f *Folder) load(name string, number uint64) (*Segment, error) {
	file, err := f.disk.Load(name)
	if err != nil {
		return nil, err
	}
	s := &Segment{Data: file.Data, Mapping: file.Mapping, number: number}
	s.fingerprint = fingerprint(file.Data) // now, as decoding may change the bytes
	if s.Mapping != nil {
		s.Damage = func() error {
			if err := file.Recheck(); err != nil {
				return fmt.Errorf("%s: %w", segmentName(number), err)
			}
			return nil
		}
	}
	return s, nil
}

// loadEntry loads the segment of an entry from the given file, which must be the one that was meant.
func (f *Folder) loadEntry(client Client, e *Entry, name string) error {
	s, err := f.load(name, e.number)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%w: %s is missing", errDamaged, name)
	case err != nil:
		return err
	}
	suits := s.fingerprint == e.fingerprint
	e.Segment = s // from here on a failed Open retires its mapping
	if suits {
		suits, err = client.Attach(*e)
	}
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", name, err)
	case !suits:
		return fmt.Errorf("%w: %s is not the file that %s names", errDamaged, name, checkpointName)
	}
	return nil
}

// Store has write fill the new file of a segment, and returns it as loaded from there. The file stays
// until it is released and no checkpoint names it.
func (f *Folder) Store(ctx context.Context, write func(io.Writer) error) (*Segment, error) {
	f.mu.Lock()
	f.lastSegment++
	s := &Segment{number: f.lastSegment}
	f.held[s.number] = true
	f.mu.Unlock()
	name := segmentName(s.number)
	err := writeFile(f.disk, name, func(w io.Writer) error {
		return write(cancellable{ctx, w})
	})
	if err == nil {
		err = f.disk.Sync()
	}
	var stored *Segment
	if err == nil {
		stored, err = f.load(name, s.number)
	}
	if err != nil {
		f.Release(s)
	}
	return stored, err
}

// Release says that the index no longer uses a segment.
func (f *Folder) Release(s *Segment) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.held, s.number)
}

type cancellable struct {
	ctx context.Context
	w   io.Writer
}

func (c cancellable) Write(b []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.w.Write(b)
}
