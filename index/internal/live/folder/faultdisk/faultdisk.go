// Package faultdisk is a folder in memory for tests. Any step of its work can fail, and it
// shows what a kill or a power cut at that step might leave.
package faultdisk

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
)

const sectorSize = 512

// Rules say which system a Disk acts like.
type Rules int

const (
	// Unix may lose any of the changes of names since the folder was synced.
	Unix Rules = iota
	// Windows logs changes of names in order, so it loses only the latest, and to sync a file
	// also syncs that log up to the file's own name. It refuses to remove, rename or
	// replace a file that is open through Edit.
	Windows
	// WindowsWithoutFolderSync is Windows where syncing the folder does nothing.
	WindowsWithoutFolderSync
)

func (r Rules) String() string { return [...]string{"Unix", "Windows", "WindowsWithoutFolderSync"}[r] }

var errInUse = errors.New("the file is being used by another handle")

// A Disk is a folder.Disk.
type Disk struct {
	// Rules may be set before the first step. Kill and PowerCut pass them on.
	Rules Rules
	// Before, if not nil, is called ahead of each step, and may have it fail. Calls do not
	// overlap, and only they or a Disk at rest may call Kill and PowerCut.
	Before func(step, name string) error

	mu      sync.Mutex
	locked  bool
	names   map[string]*file
	synced  map[string]*file
	changes []nameChange  // since synced
	editing map[*file]int // the open handles from Edit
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
	d := &Disk{names: map[string]*file{}, editing: map[*file]int{}}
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
	after := New(nil)
	after.Rules = d.Rules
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

// PowerCut returns a disk on which some of the unsynced changes of names are lost, and each
// size and sector is as it was at some moment of its own since the last sync.
func (d *Disk) PowerCut(rng *rand.Rand) *Disk {
	names, files := maps.Clone(d.synced), map[string][]byte{}
	for _, c := range d.survivingChanges(rng) {
		c.apply(names)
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
	after := New(files)
	after.Rules = d.Rules
	return after
}

func (d *Disk) survivingChanges(rng *rand.Rand) []nameChange {
	if d.Rules != Unix {
		return d.changes[:rng.IntN(len(d.changes)+1)]
	}
	return slices.DeleteFunc(slices.Clone(d.changes), func(nameChange) bool { return rng.IntN(2) != 0 })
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

// nameStep is a step that takes the name from away, and gives the name to. Without from, the file is a new one.
func (d *Disk) nameStep(step, from, to string, created *file) error {
	return d.step(step, cmp.Or(from, to), func(fault error) error {
		c := nameChange{file: cmp.Or(created, d.names[from]), from: from, to: to}
		switch {
		case fault != nil:
			return fault
		case c.file == nil:
			return fs.ErrNotExist
		case d.Rules != Unix && d.editing[c.file]+d.editing[d.names[to]] > 0:
			return errInUse
		}
		c.apply(d.names)
		d.changes = append(d.changes, c)
		return nil
	})
}

// syncFile makes a file's content durable, and whatever else the rules add to that.
func (d *Disk) syncFile(f *file) {
	f.sync()
	if d.Rules == Unix {
		return
	}
	for i, c := range slices.Backward(d.changes) {
		if c.file == f {
			d.syncNames(i + 1)
			return
		}
	}
}

// syncNames makes the first n changes of names durable.
func (d *Disk) syncNames(n int) {
	for _, c := range d.changes[:n] {
		c.apply(d.synced)
	}
	d.changes = d.changes[n:]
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
	h := &handle{disk: d, file: &file{}, name: name}
	return h, d.nameStep("create", "", name, h.file)
}

// Edit implements folder.Disk.
func (d *Disk) Edit(name string) (folder.File, error) {
	h := &handle{disk: d, name: name, editing: true}
	return h, d.fileStep("edit", name, func(f *file) {
		h.file = f
		d.editing[f]++
	})
}

// SyncFile implements folder.Disk.
func (d *Disk) SyncFile(name string) error { return d.fileStep("sync", name, d.syncFile) }

// Rename implements folder.Disk.
func (d *Disk) Rename(from, to string) error { return d.nameStep("rename", from, to, nil) }

// Remove implements folder.Disk.
func (d *Disk) Remove(name string) error { return d.nameStep("remove", name, "", nil) }

// Sync implements folder.Disk.
func (d *Disk) Sync() error {
	return d.plainStep("sync", "", func() {
		if d.Rules != WindowsWithoutFolderSync {
			d.syncNames(len(d.changes))
		}
	})
}
