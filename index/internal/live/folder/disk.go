package folder

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/internal/osfile"
)

// A Disk is the files of one folder. What is written may be lost in a power cut until
// the file is synced, and a new, changed or removed name until the Disk is.
type Disk interface {
	// Lock shuts out other users of the folder until Unlock, or returns ErrLocked.
	Lock() error
	Unlock() error
	List() ([]string, error)
	Read(name string) ([]byte, error)
	// Load returns an index file, with every checksum verified.
	Load(name string) (*format.File, error)
	// Create returns an empty file, in place of any that has the name.
	Create(name string) (File, error)
	// Edit opens a file that exists for writing.
	Edit(name string) (File, error)
	// SyncFile syncs a file that is not open, whoever has written it.
	SyncFile(name string) error
	Rename(from, to string) error
	Remove(name string) error
	Sync() error
}

// A File is open for writing.
type File interface {
	io.WriterAt
	io.Closer
	Truncate(size int64) error
	Sync() error
}

type systemDisk struct {
	dir     string
	workers int
	lock    *os.File
}

// NewDisk returns the Disk of a real folder, which it makes if need be. The workers verify files.
func NewDisk(dir string, workers int) (Disk, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	// The path must keep its meaning if the process changes its folder, or a link its target.
	dir, err := filepath.EvalSymlinks(dir)
	if err == nil && !filepath.IsAbs(dir) {
		var here string
		if here, err = os.Getwd(); err == nil {
			here, err = filepath.EvalSymlinks(here)
		}
		dir = filepath.Join(here, dir)
	}
	if err != nil {
		return nil, err
	}
	d := &systemDisk{dir: dir, workers: workers}
	if _, err := os.Stat(d.path(checkpointName)); err == nil {
		return d, nil
	}
	// Any folder on the way may be new, from this call or from one that was killed.
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if err := osfile.SyncDir(filepath.Dir(dir)); errors.Is(err, syscall.EIO) { // the rest are folders that are not ours
			return nil, err
		}
	}
	return d, nil
}

func (d *systemDisk) path(name string) string { return filepath.Join(d.dir, name) }

func (d *systemDisk) Lock() (err error) {
	if d.lock, err = os.OpenFile(d.path(lockName), os.O_RDWR|os.O_CREATE, 0o666); err != nil {
		return err
	}
	if err = osfile.TryLock(d.lock); err != nil {
		_ = d.lock.Close()
	}
	if errors.Is(err, osfile.ErrLocked) {
		return ErrLocked
	}
	return err
}

func (d *systemDisk) Unlock() error { return errors.Join(osfile.Unlock(d.lock), d.lock.Close()) }

func (d *systemDisk) List() (names []string, err error) {
	entries, err := os.ReadDir(d.dir)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names, err
}

func (d *systemDisk) Read(name string) ([]byte, error) { return os.ReadFile(d.path(name)) }

func (d *systemDisk) Load(name string) (*format.File, error) {
	return format.Open(d.path(name), format.OpenOptions{Workers: d.workers}, func(f *format.File) (*format.File, error) { return f, nil })
}

// Create gives the file the owner and permissions of the lock, so that a visit by root
// does not lock a service out.
func (d *systemDisk) Create(name string) (File, error) {
	like, err := d.lock.Stat()
	if err != nil {
		return nil, err
	}
	if err := d.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	f, err := osfile.Create(d.path(name), 0o600)
	if err != nil {
		return nil, err
	}
	osfile.Inherit(f, d.lock.Name(), like)
	return f, nil
}

func (d *systemDisk) Edit(name string) (File, error) {
	f, err := os.OpenFile(d.path(name), os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (d *systemDisk) SyncFile(name string) error { return osfile.SyncFile(d.path(name)) }

func (d *systemDisk) Rename(from, to string) error { return osfile.Rename(d.path(from), d.path(to)) }

func (d *systemDisk) Remove(name string) error { return os.Remove(d.path(name)) }

func (d *systemDisk) Sync() error { return osfile.SyncDir(d.dir) }

// writeFile makes a file and syncs it, but not its name.
func writeFile(d Disk, name string, write func(io.Writer) error) error {
	f, err := d.Create(name)
	if err != nil {
		return err
	}
	if err = write(io.NewOffsetWriter(f, 0)); err == nil {
		err = f.Sync()
	}
	if err = errors.Join(err, f.Close()); err != nil {
		_ = d.Remove(name) // or else the next sweep does
	}
	return err
}
