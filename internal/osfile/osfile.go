// Package osfile has what package os lacks for files that several processes share,
// and for files that must outlast a power cut.
package osfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// ErrLocked means that another open file, of this process or another, has the lock.
var ErrLocked = errors.New("locked")

// SyncFile makes the content of a file durable, whoever wrote it. A link is refused,
// as its content lies elsewhere.
func SyncFile(path string) error {
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%w: %s is not a regular file", fs.ErrInvalid, path)
	}
	err := openAndSync(path, os.O_WRONLY)
	if errors.Is(err, fs.ErrPermission) {
		return syncReadOnly(path)
	}
	return err
}

func openAndSync(path string, flag int) error {
	f, err := os.OpenFile(path, flag, 0)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// Inherit gives f the owner, group, mode and access list of the file at path, so that
// the same users may use it. It does what it can: only root may give a file away, and
// some file systems have none of these.
func Inherit(f *os.File, path string, info fs.FileInfo) {
	inheritOwner(f, info)
	inheritAttributes(f, path)
	_ = f.Chmod(info.Mode().Perm())
}
