//go:build !windows

package osfile

import (
	"io/fs"
	"os"
)

// Open is os.Open, for a file that may be renamed, replaced or removed while it is open.
func Open(path string) (*os.File, error) { return os.Open(path) }

// Create is Open for writing a file that must not exist yet.
func Create(path string, mode fs.FileMode) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
}

// Rename is os.Rename, for a target that others may be reading.
func Rename(from, to string) error { return os.Rename(from, to) }
