package osfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

// Open is os.Open, for a file that may be renamed, replaced or removed while it is open.
func Open(path string) (*os.File, error) {
	if f, err := openShared(path, windows.GENERIC_READ, windows.FILE_ATTRIBUTE_NORMAL); err == nil {
		return f, nil
	}
	return os.Open(path) // which knows folders and long paths, and words the error
}

// Create is Open for writing a file that must not exist yet.
func Create(path string, mode fs.FileMode) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode|0o200)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // nothing was written
	return openShared(path, windows.GENERIC_WRITE, windows.FILE_ATTRIBUTE_NORMAL)
}

func openShared(path string, access, flags uint32) (*os.File, error) {
	const share = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	name, err := wideName(path)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	handle, err := windows.CreateFile(&name[0], access, share, nil, windows.OPEN_EXISTING, flags, 0)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return os.NewFile(uintptr(handle), path), nil
}

// wideName returns a path as the system takes it at any length, with a zero at its end.
func wideName(path string) ([]uint16, error) {
	path, err := filepath.Abs(path)
	switch {
	case err != nil:
		return nil, err
	case path[:2] != `\\`:
		path = `\\?\` + path
	case len(path) > 2 && path[2] != '?' && path[2] != '.':
		path = `\\?\UNC` + path[1:]
	}
	return windows.UTF16FromString(path)
}

// Rename is os.Rename, for a target that others may be reading. Readers that came through
// Open keep the old file. It waits for any others, such as a virus scanner, for a while.
func Rename(from, to string) error {
	const longestPause = 4 * time.Second // the pauses add up to twice this
	for pause := time.Millisecond; ; pause *= 2 {
		err := os.Rename(from, to)
		busy := errors.Is(err, windows.ERROR_ACCESS_DENIED) || errors.Is(err, windows.ERROR_SHARING_VIOLATION)
		if busy && renameOverReaders(from, to) == nil {
			return nil
		}
		if !busy || pause > longestPause {
			return err
		}
		time.Sleep(pause)
	}
}

// renameOverReaders renames as Unix does, which NTFS can since Windows 10.
func renameOverReaders(from, to string) error {
	type renameInfo struct { // FILE_RENAME_INFO
		flags     uint32
		root      windows.Handle
		nameBytes uint32
		name      [windows.MAX_LONG_PATH]uint16
	}
	name, err := wideName(to)
	if err != nil {
		return err
	}
	info := &renameInfo{flags: windows.FILE_RENAME_REPLACE_IF_EXISTS | windows.FILE_RENAME_POSIX_SEMANTICS}
	info.nameBytes = 2 * uint32(copy(info.name[:], name)-1)
	f, err := openShared(from, windows.DELETE, windows.FILE_ATTRIBUTE_NORMAL)
	if err != nil {
		return err
	}
	defer f.Close() //nolint:errcheck // nothing was written
	return windows.SetFileInformationByHandle(windows.Handle(f.Fd()), windows.FileRenameInfoEx, (*byte)(unsafe.Pointer(info)), uint32(unsafe.Sizeof(*info)))
}
