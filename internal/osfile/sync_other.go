//go:build !windows

package osfile

import (
	"errors"
	"os"
	"syscall"
)

// SyncDir makes the names in a folder durable, where the file system can.
func SyncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	if err = dir.Sync(); errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		err = nil
	}
	return errors.Join(err, dir.Close())
}

// syncReadOnly is SyncFile for a file that the process may not write.
func syncReadOnly(path string) error { return openAndSync(path, os.O_RDONLY) }
