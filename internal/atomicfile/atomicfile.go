// Package atomicfile replaces a file so that a crash, a kill or a full disk at
// any point leaves either the old content or the new, whole.
package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// Write has write fill a temporary file beside path, syncs it, and renames it to
// path. It follows a symbolic link, and keeps the permissions of the old file.
// Only a kill or crash can leave the temporary file, named .coverlsh-*.tmp, behind.
func Write(path string, write func(io.Writer) error) (err error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	old, statErr := os.Stat(path)
	mode := fs.FileMode(0o666) // less the umask
	if statErr == nil {
		if !old.Mode().IsRegular() {
			return fmt.Errorf("writing %s: %w: it is not a regular file", path, fs.ErrInvalid)
		}
		mode = old.Mode().Perm()
	}
	name := filepath.Join(filepath.Dir(path), fmt.Sprintf(".coverlsh-%016x.tmp", rand.Uint64()))
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	defer func() {
		if err != nil {
			_, _ = f.Close(), os.Remove(name) // the first error is the one to report
			err = fmt.Errorf("writing %s: %w", path, err)
		}
	}()
	if statErr == nil {
		_ = f.Chmod(mode) // undoes the umask; some file systems have no modes
	}
	if err := write(f); err != nil {
		return err
	}
	if err := errors.Join(f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(name, path); err != nil {
		return err
	}
	return syncDirectory(filepath.Dir(path))
}

// syncDirectory makes a rename durable, where the system can.
func syncDirectory(path string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	if err = dir.Sync(); errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		err = nil
	}
	return errors.Join(err, dir.Close())
}
