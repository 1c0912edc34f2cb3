package format

import (
	"fmt"
	"io"
	"math"
	"os"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/internal/mapfile"
)

// A File is the bytes of an index, mapped or in memory.
type File struct {
	Data    []byte
	Mapping *mapfile.Mapping // that Data lies in, or nil
	// Damage verifies the checksums, once. Whoever calls it must hold the mapping.
	Damage func() error
}

// OpenOptions are those of the indexes that bear on a file.
type OpenOptions struct {
	SkipVerify, Copy bool
	Workers          int
}

// Open passes the file at path to load, which owns its mapping unless it fails.
func Open(path string, opts OpenOptions, load func(*File) error) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close() //nolint:errcheck // it was only read
	file, err := fetch(f, opts)
	if err == nil {
		if err = file.check(opts, load); err != nil && file.Mapping != nil {
			file.Mapping.Retire()
		}
	}
	if err != nil {
		return fmt.Errorf("opening %s: %w", path, err)
	}
	return nil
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
		if mapping, err := mapfile.Map(f, int(size), !opts.SkipVerify); err == nil {
			return &File{Data: mapping.Data, Mapping: mapping}, nil
		}
	}
	data, err := readRest(f, start, size, regular)
	return &File{Data: data}, err
}

// Read passes the next file in r to load, verified and in memory.
func Read(r io.Reader, load func(*File) error) error {
	start, size, err := readHeader(r)
	if err != nil {
		return err
	}
	data, err := readRest(r, start, size, false)
	if err != nil {
		return err
	}
	return (&File{Data: data}).check(OpenOptions{}, load)
}

func (f *File) check(opts OpenOptions, load func(*File) error) error {
	data := f.Data
	f.Damage = sync.OnceValue(func() error { return verify(data, setup.Workers(opts.Workers)) })
	// A file that was read costs little more to check now, and decoding may change it.
	if f.Mapping == nil || !opts.SkipVerify {
		if err := f.Damage(); err != nil && !opts.SkipVerify {
			return err
		}
	}
	return load(f)
}
