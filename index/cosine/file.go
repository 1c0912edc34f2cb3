package cosine

import (
	"io"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Save writes the index to a file, which every platform and later release can open. It is atomic
// and synced: whatever happens, path holds the old file or the new, whole. The path may be one
// that is open.
//
// Queries and changes go on meanwhile, and the file has every change that returned
// before Save began. An index with changes is compacted first. Calls take turns.
func (ix *Index) Save(path string) error { return ix.life.Save(path) }

// WriteTo writes to w what Save would to a file.
func (ix *Index) WriteTo(w io.Writer) (n int64, err error) { return ix.life.WriteTo(w) }

// Open returns the index in a file, once all its checksums are verified. It maps the file on
// little-endian Unix systems, and reads it elsewhere. While it is open the file may be deleted
// or replaced, as Save does, but not changed in place. The index takes changes, which reach
// the file only by Save.
//
// A file whose bounds are in the format of another release gets new ones in memory.
// That takes as long as Build, until it is saved again.
func Open(path string) (*Index, error) { return OpenWith(path, OpenOptions{}) }

// OpenOptions vary what Open does.
type OpenOptions struct {
	// SkipVerify checks the header alone, so that a mapped file opens at once whatever its number
	// of vectors. Damage may then give wrong answers, but never a read out of bounds. The rest is
	// checked before the index is merged or saved, so that damage never gets new checksums.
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
	loaded, err := decode(file.Data)
	if err != nil {
		return nil, err
	}
	opts, err := optionsOf(&loaded.Settings, "index file")
	if err != nil {
		return nil, err
	}
	opts.Workers = o.Workers
	opts.ShareMetadata = o.ShareMetadata
	k := newKind(opts, new(lender))
	k.lender.offer(loaded.Segment)
	life, err := live.FromFile(k, file, loaded, o.ShareMetadata)
	if err != nil {
		return nil, err
	}
	return newIndex(life), nil
}
