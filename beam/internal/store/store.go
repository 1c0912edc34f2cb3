// Package store reaches files on a local or mounted disk, and objects in Google Cloud Storage.
//
// A name is a path or gs://BUCKET/OBJECT, and it is taken as it is written. Beam's own file systems
// are not used, because the one for gs:// parses a name as a URL, which changes any that has a ?, a #
// or a %. It also finds nothing for a glob with brackets before its first star, cannot read from an
// offset, and makes a new client for each file.
package store

import (
	"context"
	"fmt"
	"io"
	"strings"
)

// A Store holds files. An error about a file that does not exist matches [io/fs.ErrNotExist].
type Store interface {
	// Stat returns the entry of one file.
	Stat(ctx context.Context, name string) (Entry, error)
	// List returns the files of one folder whose names start with prefix, in order of name.
	// A folder that does not exist has none.
	List(ctx context.Context, prefix string) ([]Entry, error)
	// Glob returns the files that match a pattern, in order of name.
	Glob(ctx context.Context, pattern string) ([]Entry, error)
	// Open reads a file from an offset.
	Open(ctx context.Context, name string, offset int64) (Reader, error)
	// Create makes a file, and its folder if need be. The file may not appear until it is closed.
	Create(ctx context.Context, name string) (io.WriteCloser, error)
	// Rename replaces any file that has the new name. That file appears whole or not at all, but a
	// failure may leave both names.
	Rename(ctx context.Context, from, to string) error
	// Remove removes a file. It is no error if there is none.
	Remove(ctx context.Context, name string) error
}

// An Entry is a file's name, and the bytes that it takes where it is stored.
type Entry struct {
	Name string
	Size int64
}

// A Reader is an open file.
type Reader struct {
	io.ReadCloser
	// Unzipped reports that the store unzips the file as it sends it. Such a file is longer than its
	// size, and can be read only from its start.
	Unzipped bool
}

// IsLocal reports whether a name is a path, as opposed to a URL such as gs://bucket/object.
func IsLocal(name string) bool { return strings.Index(name, "://") <= 0 }

// Of returns the store that holds a name.
func Of(name string) (Store, error) {
	if IsLocal(name) {
		return disk{}, nil
	}
	if strings.HasPrefix(name, cloudScheme) {
		return sharedCloud()
	}
	scheme, _, _ := strings.Cut(name, "://")
	return nil, fmt.Errorf("%s:// is not supported: give a path or a name that starts with %s", scheme, cloudScheme)
}
