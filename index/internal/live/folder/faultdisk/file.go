package faultdisk

import "io/fs"

type handle struct {
	disk    *Disk
	file    *file // nil once closed
	name    string
	editing bool // whether it came from Edit
}

func (h *handle) step(step string, do func(f *file, fault error)) error {
	return h.disk.step(step, h.name, func(fault error) error {
		if h.file == nil {
			return fs.ErrClosed
		}
		do(h.file, fault)
		return fault
	})
}

// WriteAt writes half of b if it fails.
func (h *handle) WriteAt(b []byte, offset int64) (n int, err error) {
	err = h.step("write", func(f *file, fault error) {
		at := int(offset)
		if n = len(b); fault != nil && at+n <= len(f.data) { // within a file, as a sector is written whole
			n = 0
		} else if fault != nil {
			n /= 2
		}
		f.data = append(f.data, make([]byte, max(at+n-len(f.data), 0))...)
		copy(f.data[at:], b[:n])
		f.touch(at, at+n)
	})
	return n, err
}

func (h *handle) Truncate(size int64) error {
	return h.step("truncate", func(f *file, fault error) {
		if fault == nil {
			f.data = resized(f.data, int(size))
			f.touch(int(size), int(size)+1)
		}
	})
}

// Sync fails as it does on Linux: the sectors stay in the cache, but count as written.
func (h *handle) Sync() error {
	return h.step("sync", func(f *file, fault error) {
		if fault == nil {
			h.disk.syncFile(f)
		}
		f.dirty = nil
	})
}

func (h *handle) Close() error {
	return h.step("close", func(f *file, _ error) {
		h.file = nil
		if h.editing {
			h.disk.editing[f]--
		}
	})
}

// touch notes the size, and the sectors of the bytes from lo up to hi.
func (f *file) touch(lo, hi int) {
	if f.dirty == nil {
		f.dirty = map[int][][sectorSize]byte{}
	}
	for sector := lo / sectorSize; sector*sectorSize < hi; sector++ {
		var content [sectorSize]byte
		copy(content[:], f.data[sector*sectorSize:])
		f.dirty[sector] = append(f.dirty[sector], content)
	}
	f.sizes = append(f.sizes, len(f.data))
}

func (f *file) sync() {
	f.synced = resized(f.synced, len(f.data))
	for sector, versions := range f.dirty {
		copy(f.synced[min(sector*sectorSize, len(f.synced)):], versions[len(versions)-1][:])
	}
	f.dirty, f.sizes = nil, nil
}
