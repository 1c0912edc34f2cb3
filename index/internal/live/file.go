package live

import (
	"context"
	"io"

	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/atomicfile"
	"github.com/coverlsh/coverlsh/internal/mapfile"
)

// FromFile returns an index that starts with what a file holds, and owns its mapping. If the
// metadata of the kind's traits is a view of the file, sharesMetadata keeps that mapped until Close.
func FromFile[S Segment](kind Kind[S], file *format.File, loaded Loaded[S], sharesMetadata bool) (*Index[S], error) {
	ix := newIndex(kind)
	p := ix.frozenPiece(loaded.Segment)
	p.file = file.Mapping
	p.verify = file.Damage
	ix.start(snapshotOf(p))
	if sharesMetadata && file.Mapping != nil {
		ix.metadataFile = mapfile.Join([]*mapfile.Mapping{file.Mapping})
	}
	if loaded.Stale {
		if _, err := ix.mergeAll(context.Background()); err != nil {
			_ = ix.Close() // cannot fail
			return nil, err
		}
	}
	return ix, nil
}

// Save compacts the index, and replaces the file at path with it in one atomic step. Calls take turns.
func (ix *Index[S]) Save(path string) error {
	ix.saving.Lock()
	defer ix.saving.Unlock()
	return ix.withCompacted(context.Background(), func(segment S) error {
		return atomicfile.Write(path, func(w io.Writer) error {
			_, err := ix.write(w, segment)
			return err
		})
	})
}

// WriteTo writes to w what Save would to a file.
func (ix *Index[S]) WriteTo(w io.Writer) (n int64, err error) {
	err = ix.withCompacted(context.Background(), func(segment S) (err error) {
		n, err = ix.write(w, segment)
		return err
	})
	return n, err
}

func (ix *Index[S]) write(w io.Writer, segment S) (int64, error) {
	if file := ix.metadataFile; file != nil {
		if !file.Enter(0) {
			return 0, rules.ErrClosed
		}
		defer file.Leave(0)
	}
	return ix.kind.Write(w, segment, ix.traits.Metadata)
}
