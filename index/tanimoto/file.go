package tanimoto

import (
	"io"

	"github.com/coverlsh/coverlsh/index/internal/exact/codec"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/atomicfile"
)

// Save writes the index to a file, which every platform and later release can open. It is atomic
// and synced: whatever happens, path holds the old file or the new, whole. The path may be one
// that is open.
func (ix *Index) Save(path string) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := ix.WriteTo(w)
		return err
	})
}

// WriteTo writes to w what Save would to a file.
func (ix *Index) WriteTo(w io.Writer) (n int64, err error) {
	s, err := ix.begin()
	if err != nil {
		return 0, err
	}
	defer s.release()
	if s.file.Damage != nil {
		if err := s.file.Damage(); err != nil {
			return 0, err
		}
	}
	o := &ix.opts
	return (&codec.Fingerprints{Planes: s.planes, IDs: s.ids, Threshold: o.Threshold, MaxMemory: o.MaxMemory, Metadata: o.Metadata}).Write(w)
}

// Open returns the index in a file, once all its checksums are verified. It maps the file on
// little-endian Unix systems, and reads it elsewhere. While it is open the file may be deleted
// or replaced, as Save does, but not changed in place.
func Open(path string) (*Index, error) { return OpenWith(path, OpenOptions{}) }

// OpenOptions vary what Open does.
type OpenOptions struct {
	// SkipVerify checks the header alone, so that a mapped file opens at once whatever its number
	// of codes. Damage may then give wrong answers, but never a read out of bounds. The rest is
	// checked before the index is saved, so that damage never gets new checksums.
	SkipVerify bool
	// Copy reads the file into memory in place of mapping it.
	Copy bool
	// ShareMetadata leaves the Metadata in the mapped file, to be read as it is needed.
	// [Index.Options] returns those bytes, which are read-only and valid until Close.
	ShareMetadata bool
	// Workers is as in Options.
	Workers int

	_ [0]func() // forbids == and unnamed fields, so that any field can be added
}

// OpenWith is Open with options.
func OpenWith(path string, opts OpenOptions) (*Index, error) {
	if err := rules.CheckResources(0, opts.Workers); err != nil {
		return nil, err
	}
	return format.Open(path, format.OpenOptions{SkipVerify: opts.SkipVerify, Copy: opts.Copy, Workers: opts.Workers}, opts.load)
}

// Read returns the index that WriteTo or Save wrote, verified and in memory. It reads no further
// than the index's end.
func Read(r io.Reader) (*Index, error) { return format.Read(r, OpenOptions{}.load) }

func (o OpenOptions) load(file *format.File) (*Index, error) {
	f, err := codec.DecodeFingerprints(file.Data)
	if err != nil {
		return nil, err
	}
	return newIndex(Options{Bits: f.Planes.Bits, Threshold: f.Threshold, MaxMemory: f.MaxMemory, Workers: o.Workers,
		Metadata: f.Metadata, ShareMetadata: o.ShareMetadata}, &contents{planes: f.Planes, ids: f.IDs, file: *file}), nil
}
