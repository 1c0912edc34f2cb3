package osfile

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/windows"
)

// SyncDir makes the names in a folder durable, where the file system can.
func SyncDir(path string) error {
	// Only a handle that may write can be flushed.
	dir, err := openShared(path, windows.GENERIC_WRITE, windows.FILE_FLAG_BACKUP_SEMANTICS)
	if errors.Is(err, fs.ErrPermission) {
		// For a folder this is the right to add files, which is enough.
		dir, err = openShared(path, windows.FILE_WRITE_DATA, windows.FILE_FLAG_BACKUP_SEMANTICS)
	}
	if err != nil {
		return unlessUnsupported(err)
	}
	return errors.Join(unlessUnsupported(dir.Sync()), dir.Close())
}

// unlessUnsupported drops the errors by which a file system, such as one on a network, declines
// to flush a folder.
func unlessUnsupported(err error) error {
	for _, refusal := range []error{errors.ErrUnsupported, fs.ErrPermission, windows.ERROR_INVALID_FUNCTION, windows.ERROR_INVALID_PARAMETER} {
		if errors.Is(err, refusal) {
			return nil
		}
	}
	return err
}

// syncReadOnly is SyncFile for a file that the process may not write. A handle for reading cannot
// be flushed, so it lifts the read-only attribute for a moment. If the access list forbids
// writing too, there is no way to sync the file, and it does nothing.
func syncReadOnly(path string) error {
	const readOnly, writable = 0o444, 0o666
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if info.Mode().Perm() != readOnly {
		return nil
	}
	if err := os.Chmod(path, writable); err != nil {
		return unlessDenied(err)
	}
	return errors.Join(unlessDenied(openAndSync(path, os.O_WRONLY)), os.Chmod(path, readOnly))
}

func unlessDenied(err error) error {
	if errors.Is(err, fs.ErrPermission) {
		return nil
	}
	return err
}
