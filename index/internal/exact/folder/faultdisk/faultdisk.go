// Package faultdisk is a folder in memory for tests. Any step of its work can fail, and it
// shows what a kill or a power cut at that step might leave.
package faultdisk

import (
	"bytes"
	"io/fs"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/exact/folder"
	"github.com/coverlsh/coverlsh/index/internal/exact/format"
)

const sectorSize = 512

// A Disk is a folder.Disk.
type Disk struct {
	// Before, if not nil, is called ahead of each step, and may have it fail. Calls do not
	// overlap, and only they or a Disk at rest may call Kill and PowerCut.
	Before func(step, name string) error

	mu      sync.Mutex
	locked  bool
	names   map[string]*file
	synced  map[string]*file
	changes []nameChange // since synced
}

// A nameChange gives a file a name, takes one from it, or both at once.
type nameChange struct {
	file     *file
	from, to string
}

func (c nameChange) apply(names map[string]*file) {
	if delete(names, c.from); c.to != "" {
		names[c.to] = c.file
	}
}

type file struct {
	data   []byte
	synced []byte
	// dirty has each content that a sector has had since it was synced, and sizes each size.
	dirty map[int][][sectorSize]byte
	sizes []int
}

// New returns a disk with the given files, all synced.
func New(files map[string][]byte) *Disk {
	d := &Disk{names: map[string]*file{}}
	for name, data := range files {
		d.names[name] = &file{data: bytes.Clone(data), synced: bytes.Clone(data)}
	}
	d.synced = maps.Clone(d.names)
	return d
}

// Files returns a copy of the files of a disk at rest.
func (d *Disk) Files() map[string][]byte {
	files := map[string][]byte{}
	for name, f := range d.names {
		files[name] = bytes.Clone(f.data)
	}
	return files
}

// Kill returns the disk as the next process would find it. What was not synced still is not.
func (d *Disk) Kill() *Disk {
	copies := map[*file]*file{}
	clone := func(f *file) *file {
		if copies[f] == nil {
			copies[f] = &file{bytes.Clone(f.data), f.synced, map[int][][sectorSize]byte{}, slices.Clip(f.sizes)}
			for sector, versions := range f.dirty {
				copies[f].dirty[sector] = slices.Clip(versions)
			}
		}
		return copies[f]
	}
	after := &Disk{names: map[string]*file{}, synced: map[string]*file{}}
	for name, f := range d.names {
		after.names[name] = clone(f)
	}
	for name, f := range d.synced {
		after.synced[name] = clone(f)
	}
	for _, c := range d.changes {
		after.changes = append(after.changes, nameChange{clone(c.file), c.from, c.to})
	}
	return after
}

// PowerCut returns a disk on which any of the unsynced changes of names are lost, and each
// size and sector is as it was at some moment of its own since the last sync.
func (d *Disk) PowerCut(rng *rand.Rand) *Disk {
	names, files := maps.Clone(d.synced), map[string][]byte{}
	for _, c := range d.changes {
		if rng.IntN(2) == 0 {
			c.apply(names)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(names)) {
		f, size := names[name], len(names[name].synced)
		if len(f.sizes) > 0 && rng.IntN(4) > 0 {
			size = f.sizes[min(rng.IntN(2*len(f.sizes)), len(f.sizes)-1)]
		}
		files[name] = resized(f.synced, size)
		for _, sector := range slices.Sorted(maps.Keys(f.dirty)) {
			if versions := f.dirty[sector]; sector*sectorSize < size && rng.IntN(4) > 0 {
				copy(files[name][sector*sectorSize:], versions[min(rng.IntN(2*len(versions)), len(versions)-1)][:])
			}
		}
	}
	return New(files)
}

func resized(data []byte, size int) []byte {
	out := make([]byte, size)
	copy(out, data)
	return out
}

// step passes do the fault that Before chose, if any. It yields first, so that goroutines
// interleave even on one CPU.
func (d *Disk) step(step, name string, do func(fault error) error) error {
	runtime.Gosched()
	d.mu.Lock()
	defer d.mu.Unlock()
	var fault error
	if d.Before != nil {
		fault = d.Before(step, name)
	}
	if err := do(fault); err != nil {
		return &fs.PathError{Op: step, Path: name, Err: err}
	}
	return nil
}

// plainStep is a step that does nothing if it fails.
func (d *Disk) plainStep(step, name string, do func()) error {
	return d.step(step, name, func(fault error) error {
		if fault == nil {
			do()
		}
		return fault
	})
}

// fileStep is a plainStep on a file that must exist.
func (d *Disk) fileStep(step, name string, do func(*file)) error {
	return d.step(step, name, func(fault error) error {
		if fault == nil && d.names[name] == nil {
			return fs.ErrNotExist
		} else if fault == nil {
			do(d.names[name])
		}
		return fault
	})
}

func (d *Disk) change(c nameChange) {
	c.apply(d.names)
	d.changes = append(d.changes, c)
}

// Lock implements folder.Disk.
func (d *Disk) Lock() error {
	return d.step("lock", "", func(fault error) error {
		if d.locked {
			return folder.ErrLocked
		}
		d.locked = fault == nil
		return fault
	})
}

// Unlock implements folder.Disk.
func (d *Disk) Unlock() error {
	return d.step("unlock", "", func(fault error) error {
		d.locked = false
		return fault
	})
}

// List implements folder.Disk.
func (d *Disk) List() (names []string, err error) {
	err = d.plainStep("list", "", func() { names = slices.Sorted(maps.Keys(d.names)) })
	return names, err
}

// Read implements folder.Disk.
func (d *Disk) Read(name string) (data []byte, err error) {
	err = d.fileStep("read", name, func(f *file) { data = bytes.Clone(f.data) })
	return data, err
}

// Load implements folder.Disk.
func (d *Disk) Load(name string) (*format.File, error) {
	data, err := d.Read(name)
	if err != nil {
		return nil, err
	}
	return format.Read(bytes.NewReader(data), func(f *format.File) (*format.File, error) { return f, nil })
}

// Create implements folder.Disk.
func (d *Disk) Create(name string) (folder.File, error) {
	f := &file{}
	return &handle{d, f, name}, d.plainStep("create", name, func() { d.change(nameChange{file: f, to: name}) })
}

// Edit implements folder.Disk.
func (d *Disk) Edit(name string) (folder.File, error) {
	h := &handle{disk: d, name: name}
	return h, d.fileStep("edit", name, func(f *file) { h.file = f })
}

// Adopt implements folder.Disk.
func (d *Disk) Adopt(name string) error { return d.fileStep("sync", name, (*file).sync) }

// Rename implements folder.Disk.
func (d *Disk) Rename(from, to string) error {
	return d.fileStep("rename", from, func(f *file) { d.change(nameChange{f, from, to}) })
}

// Remove implements folder.Disk.
func (d *Disk) Remove(name string) error {
	return d.fileStep("remove", name, func(f *file) { d.change(nameChange{file: f, from: name}) })
}

// Sync implements folder.Disk.
func (d *Disk) Sync() error {
	return d.plainStep("sync", "", func() { d.synced, d.changes = maps.Clone(d.names), nil })
}
