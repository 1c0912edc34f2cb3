package minhash

import (
	"fmt"
	"io"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
)

// Save writes the index to a file, which every platform and later release can
// open. It is atomic and synced: whatever happens, path holds the old file or the
// new, whole. The path may be one that is open. It follows symbolic links, and keeps the
// old file's permissions, and its owner as far as the process may.
//
// Queries and changes go on meanwhile, and the file has every change that returned
// before Save began. An index with changes is compacted first. Calls take turns.
func (ix *Index) Save(path string) error { return ix.life.Save(path) }

// Open returns the index in a file, once all its checksums are verified. It has the bands,
// and so gives the answers, of the index that was saved. Open maps
// the file on little-endian Unix systems, and reads it elsewhere. The index takes
// changes, which reach the file only by Save.
//
// A file whose tables are in the format of another release gets new tables in memory.
// That takes as long as Build, until it is saved again.
//
// While it is open the file may be deleted or replaced, as Save does, but not
// changed in place.
func Open(path string) (*Index, error) { return format.Open(path, format.OpenOptions{}, load) }

func load(file *format.File) (*Index, error) {
	loaded, err := decode(file.Data)
	if err != nil {
		return nil, err
	}
	k := &kind{maxMemory: loaded.Settings.MaxMemory, metadata: slices.Clone(loaded.Settings.Metadata)}
	k.scheme, err = schemeOf(&loaded.Settings, "index file")
	if err != nil {
		return nil, err
	}
	life, err := live.FromFile(k, file, loaded, false)
	if err != nil {
		return nil, err
	}
	return newIndex(life), nil
}

// These are the arrays of a file.
const (
	rowsArray = iota
	directoryArray
	arenaArray
)

// tableFormat numbers the meaning of the directory and the arena, with the hash of a band.
const tableFormat = 1

func (k *kind) Write(w io.Writer, s *segment, metadata []byte) (int64, error) {
	file := format.Arrays{Settings: k.settings(), IDs: s.ids, TableFormat: tableFormat}
	file.Metadata = metadata
	file.List[rowsArray] = format.ArrayOf(s.rows)
	if s.frozen != nil {
		directory, arena := s.frozen.Arrays()
		file.List[directoryArray] = format.ArrayOf(directory)
		file.List[arenaArray] = format.ArrayOf(arena)
	}
	return file.Write(w)
}

// decode reads what Write wrote. The segment is a view of data.
func decode(data []byte) (loaded live.Loaded[*segment], err error) {
	file, err := format.DecodeArrays(data, format.MinHash)
	if err != nil {
		return loaded, err
	}
	scheme, err := schemeOf(&file.Settings, "index file")
	if err != nil {
		return loaded, err
	}
	rows, ok := format.Numbers[uint64](file.List[rowsArray])
	if !ok || int64(len(rows)) != int64(file.IDs.Rows)*int64(file.Words) {
		return loaded, fmt.Errorf("%w: it does not hold the %d signatures that its header calls for", format.ErrDamaged, file.IDs.Rows)
	}
	s := &segment{rows: rows, ids: file.IDs}
	loaded = live.Loaded[*segment]{Segment: s, Settings: file.Settings}
	if scheme.bands == 0 || s.ids.Rows == 0 {
		return loaded, nil
	}
	if file.TableFormat != tableFormat {
		loaded.Stale = true
		return loaded, nil
	}
	// An array of other numbers comes back empty, which no table is.
	directory, _ := format.Numbers[uint32](file.List[directoryArray])
	arena, _ := format.Numbers[uint32](file.List[arenaArray])
	s.frozen, ok = hashtables.FromArrays(scheme.bands, s.ids.Rows, directory, arena)
	if !ok {
		return loaded, fmt.Errorf("%w: its tables are not those of %d signatures in %d bands", format.ErrDamaged, s.ids.Rows, scheme.bands)
	}
	s.tableBytes = hashtables.Bytes(scheme.bands, s.ids.Rows)
	return loaded, nil
}
