// Package atomicfile replaces a file so that a crash, a kill or a full disk at
// any point leaves either the old content or the new, whole.
package atomicfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/coverlsh/coverlsh/internal/osfile"
)

// Write has write fill a temporary file beside path, syncs it, and renames it to
// path. It follows symbolic links, and keeps the owner and permissions of the old file
// as far as the process may. Only a kill or crash can leave the temporary file, named
// .coverlsh-*.tmp, behind. The next Write to that folder removes it or, if this process
// has found over a thousand files there, a later one.
func Write(path string, write func(io.Writer) error) error {
	if err := replace(path, write); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
}

// Follow returns the name that path leads to, which need not exist. It cleans no
// path, as ".." after a link to a folder does not undo the link.
func Follow(path string) (string, error) {
	const mostLinks = 255
	for range mostLinks {
		target, err := os.Readlink(path)
		if err != nil { // it is no link
			return path, nil
		}
		if dir, _ := filepath.Split(path); !filepath.IsAbs(target) {
			target = dir + target
		}
		path = target
	}
	return "", fmt.Errorf("%w: its symbolic links form a loop", fs.ErrInvalid)
}

func replace(path string, write func(io.Writer) error) error {
	old, statErr := os.Stat(path) // the system follows the links first, as it may forbid that
	mode := fs.FileMode(0o600)    // until the file has the old one's group
	switch {
	case errors.Is(statErr, fs.ErrNotExist):
		mode = 0o666 // less the umask
	case statErr != nil:
		return statErr
	case !old.Mode().IsRegular():
		return fmt.Errorf("%w: it is not a regular file", fs.ErrInvalid)
	}
	path, err := Follow(path)
	if err != nil {
		return err
	}
	dir, _ := filepath.Split(path)
	removeAbandoned(dir)
	f, err := createTemporary(dir, mode)
	if err != nil {
		return err
	}
	if statErr == nil {
		osfile.Inherit(f, path, old)
	}
	if err = write(f); err == nil {
		err = f.Sync()
	}
	if err == nil {
		err = osfile.Rename(f.Name(), path) // while it is open, and so still locked
	}
	if err != nil {
		_, _ = f.Close(), os.Remove(f.Name()) // the first error is the one to report
		return err
	}
	return errors.Join(f.Close(), osfile.SyncDir(cmp.Or(dir, ".")))
}
