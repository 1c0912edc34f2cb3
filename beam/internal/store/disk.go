package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// disk is the store of paths.
type disk struct{}

func (disk) Stat(_ context.Context, name string) (Entry, error) {
	info, err := os.Stat(name)
	if err != nil {
		return Entry{}, err
	}
	if !info.Mode().IsRegular() {
		return Entry{}, fmt.Errorf("%s: not a regular file; for the files in a folder, give a glob such as 'FOLDER/*'", name)
	}
	return Entry{Name: name, Size: info.Size()}, nil
}

func (disk) List(_ context.Context, prefix string) ([]Entry, error) {
	folder, start := filepath.Split(prefix)
	all, err := os.ReadDir(cmp.Or(folder, "."))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var entries []Entry
	for _, file := range all {
		if !strings.HasPrefix(file.Name(), start) {
			continue
		}
		info, err := file.Info()
		if errors.Is(err, fs.ErrNotExist) {
			// Another process has just renamed or removed it.
			continue
		}
		if err != nil {
			return nil, err
		}
		entries = append(entries, Entry{Name: folder + file.Name(), Size: info.Size()})
	}
	return entries, nil
}

func (d disk) Glob(ctx context.Context, pattern string) ([]Entry, error) {
	names, err := filepath.Glob(pattern)
	if err != nil {
		return nil, err
	}
	slices.Sort(names)
	var entries []Entry
	for _, name := range names {
		entry, err := d.Stat(ctx, name)
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

func (disk) Open(_ context.Context, name string, offset int64) (Reader, error) {
	file, err := os.Open(name)
	if err != nil {
		return Reader{}, err
	}
	if _, err := file.Seek(offset, io.SeekStart); err != nil {
		return Reader{}, errors.Join(err, file.Close())
	}
	return Reader{ReadCloser: file}, nil
}

func (disk) Create(_ context.Context, name string) (io.WriteCloser, error) {
	if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(name, os.O_CREATE|os.O_WRONLY|os.O_TRUNC, 0o644)
	if err != nil {
		return nil, err
	}
	return file, nil
}

func (disk) Rename(_ context.Context, from, to string) error { return os.Rename(from, to) }

func (disk) Remove(_ context.Context, name string) error {
	err := os.Remove(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
