package format

import (
	"fmt"
	"io"
	"math"
	"os"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/mapfile"
	"github.com/coverlsh/coverlsh/internal/osfile"
)

// A File is the bytes of an index, mapped or in memory.
type File struct {
	Data    []byte
	Mapping *mapfile.Mapping // that Data lies in, or nil
	// Damage verifies the checksums, once. Whoever calls it must hold the mapping.
	Damage func() error
}

// Recheck is Damage for a mapped file that may have changed since it was verified.
func (f *File) Recheck() error { return verify(f.Data, f.Mapping != nil, 1) }

// OpenOptions are those of the indexes that bear on a file.
type OpenOptions struct {
	SkipVerify, Copy bool
	Workers          int
}

// Open returns the index that load makes of the file at path. That index owns the mapping.
func Open[Index comparable](path string, opts OpenOptions, load func(*File) (Index, error)) (ix Index, _ error) {
	f, err := osfile.Open(path)
	if err != nil {
		return ix, err
	}
	defer f.Close() //nolint:errcheck // it was only read
	file, err := fetch(f, opts)
	if err == nil {
		if err = file.check(opts); err == nil {
			ix, err = load(file)
		}
		if err != nil && file.Mapping != nil {
			file.Mapping.Retire()
		}
	}
	if err != nil {
		err = fmt.Errorf("opening %s: %w", path, err)
	}
	return ix, err
}

// fetch maps a file if it may and can, and otherwise reads it.
func fetch(f *os.File, opts OpenOptions) (*File, error) {
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	start, size, err := readHeader(f)
	if err != nil {
		return nil, err
	}
	regular := info.Mode().IsRegular()
	if err := checkSize(info.Size(), size); regular && err != nil {
		return nil, err
	}
	if regular && native && !opts.Copy && size <= math.MaxInt {
		if mapping, err := mapfile.Map(f, int(size)); err == nil {
			return &File{Data: mapping.Data, Mapping: mapping}, nil
		}
	}
	data, err := readRest(f, start, size, regular)
	return &File{Data: data}, err
}

// Read returns the index that load makes of the next file in r, verified and in memory.
func Read[Index comparable](r io.Reader, load func(*File) (Index, error)) (ix Index, _ error) {
	start, size, err := readHeader(r)
	if err != nil {
		return ix, err
	}
	var file File
	if file.Data, err = readRest(r, start, size, false); err == nil {
		err = file.check(OpenOptions{})
	}
	if err != nil {
		return ix, err
	}
	return load(&file)
}

func (f *File) check(opts OpenOptions) error {
	data, mapped := f.Data, f.Mapping != nil
	f.Damage = sync.OnceValue(func() error { return verify(data, mapped, rules.Workers(opts.Workers)) })
	// A file that was read costs little more to check now, and decoding may change it.
	if f.Mapping == nil || !opts.SkipVerify {
		if err := f.Damage(); !opts.SkipVerify {
			return err
		}
	}
	return nil
}
