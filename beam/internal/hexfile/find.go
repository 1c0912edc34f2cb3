package hexfile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/beam/internal/store"
)

// Find returns the files that the globs match, in order. A file that is matched twice comes once,
// even under two names, or each of its rows would be paired with itself.
func Find(ctx context.Context, globs []string) ([]File, error) {
	var files []File
	seen := fileSet{objects: map[string]bool{}, local: map[stamp][]fs.FileInfo{}}
	for _, glob := range globs {
		entries, err := match(ctx, glob)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			isNew, err := seen.add(entry.Name)
			if err != nil {
				return nil, err
			}
			if !isNew {
				continue
			}
			path, err := pathForWorkers(entry.Name)
			if err != nil {
				return nil, err
			}
			files = append(files, File{Number: int64(len(files)), Name: entry.Name, Path: path, Size: entry.Size})
		}
	}
	return files, nil
}

// match returns the file of that very name if there is one, since a name may look like a glob.
// Otherwise it returns the files that the glob matches, and there must be some.
func match(ctx context.Context, glob string) ([]store.Entry, error) {
	files, err := store.Of(glob)
	if err != nil {
		return nil, err
	}
	entry, err := files.Stat(ctx, glob)
	if err == nil {
		return []store.Entry{entry}, nil
	}
	// A glob need not be a valid name, so its Stat may fail in other ways.
	if !errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(glob, "*?[") {
		return nil, err
	}
	entries, err := files.Glob(ctx, glob)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", glob, err)
	}
	if len(entries) == 0 {
		return nil, fmt.Errorf("%s: no such file", glob)
	}
	return entries, nil
}

// pathForWorkers returns a name that does not depend on the working folder.
func pathForWorkers(name string) (string, error) {
	if store.IsLocal(name) {
		return filepath.Abs(name)
	}
	return name, nil
}

// A fileSet knows a local file under any of its symbolic and hard links.
type fileSet struct {
	objects map[string]bool
	local   map[stamp][]fs.FileInfo
}

// A stamp is the same for all the links to a file, so only files with equal stamps are compared.
type stamp struct{ size, modified int64 }

func (s fileSet) add(name string) (isNew bool, err error) {
	if !store.IsLocal(name) {
		isNew = !s.objects[name]
		s.objects[name] = true
		return isNew, nil
	}
	info, err := os.Stat(name)
	if err != nil {
		return false, err
	}
	key := stamp{size: info.Size(), modified: info.ModTime().UnixNano()}
	if slices.ContainsFunc(s.local[key], func(other fs.FileInfo) bool { return os.SameFile(info, other) }) {
		return false, nil
	}
	s.local[key] = append(s.local[key], info)
	return true, nil
}
