package hexfile

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
)

// Find returns the files that the globs match, in order. A file that is matched twice comes once,
// or each of its rows would be paired with itself.
func Find(ctx context.Context, globs []string) (files []File, err error) {
	seen := map[string]bool{}
	for _, glob := range globs {
		names, err := match(ctx, glob)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", glob, err)
		}
		for _, name := range names {
			path, identity := name, name
			if IsLocal(name) {
				if path, identity, err = locate(name); err != nil {
					return nil, err
				}
			}
			if !seen[identity] {
				seen[identity] = true
				files = append(files, File{int64(len(files)), name, path})
			}
		}
	}
	return files, nil
}

// IsLocal reports whether a name is a path, as opposed to a URL such as gs://bucket/object.
func IsLocal(name string) bool { return strings.Index(name, "://") <= 0 }

func match(ctx context.Context, glob string) ([]string, error) {
	// The shell may have expanded a glob to a name that looks like one.
	if IsLocal(glob) {
		if _, err := os.Lstat(glob); err == nil {
			return []string{glob}, nil
		}
	}
	names, err := List(ctx, glob)
	if err == nil && len(names) == 0 {
		err = errors.New("no such file")
	}
	return names, err
}

// List returns the names that a glob matches, sorted.
func List(ctx context.Context, glob string) ([]string, error) {
	fs, err := filesystem.New(ctx, glob)
	if err != nil {
		return nil, err
	}
	names, err := fs.List(ctx, glob)
	slices.Sort(names)
	return names, errors.Join(err, fs.Close())
}

// locate returns a path that does not depend on the working folder, and one without links.
func locate(name string) (path, identity string, err error) {
	if info, err := os.Stat(name); err != nil {
		return "", "", err
	} else if !info.Mode().IsRegular() {
		return "", "", fmt.Errorf("%s: not a regular file; for the files in a folder, give a glob such as 'FOLDER/*'", name)
	}
	if path, err = filepath.Abs(name); err != nil {
		return "", "", err
	}
	identity, err = filepath.EvalSymlinks(path)
	return path, identity, err
}

// Size returns the bytes that the files take where they are stored.
func Size(ctx context.Context, files []File) (total int64, err error) {
	systems := map[string]filesystem.Interface{} // by scheme, since a client of a store is slow to make
	defer func() {
		for _, fs := range systems {
			err = errors.Join(err, fs.Close())
		}
	}()
	for _, f := range files {
		scheme := f.Path[:max(strings.Index(f.Path, "://"), 0)]
		if systems[scheme] == nil {
			fs, err := filesystem.New(ctx, f.Path)
			if err != nil {
				return 0, err
			}
			systems[scheme] = fs
		}
		size, err := systems[scheme].Size(ctx, f.Path)
		if err != nil {
			return 0, err
		}
		total += size
	}
	return total, nil
}
