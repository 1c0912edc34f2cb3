// Package mapfile maps a file read-only, and unmaps it once it is retired and
// its last reader has left. Neither readers nor the retirer ever wait.
package mapfile

import (
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"
)

// shards spreads the count of readers, so that cores do not fight over one line.
const shards = 32

// A Mapping is a mapped file.
type Mapping struct {
	// Data may be read between a successful Enter and its Leave, or by whoever
	// would call Retire, before it does.
	Data []byte

	retired atomic.Bool
	unmap   func()
	readers [shards]struct {
		_     [56]byte
		count atomic.Int64
	}
}

// Map maps the first size bytes of f, which may then be closed. It returns an
// error where the system or the file cannot be mapped.
func Map(f *os.File, size int) (*Mapping, error) {
	data, err := mapFile(f, size)
	if err != nil {
		return nil, err
	}
	m := &Mapping{Data: data, unmap: sync.OnceFunc(func() { unmapFile(data) })}
	runtime.AddCleanup(m, func(unmap func()) { unmap() }, m.unmap) // for one that is never retired
	return m, nil
}

// Load asks for a stretch of some mapping's Data at once, which is quicker than a fault on each page.
func Load(b []byte) { load(fromPage(b)) }

// Unload takes such a stretch out of the process's memory, until it is read again.
func Unload(b []byte) { unload(fromPage(b)) }

// fromPage returns b from its first page boundary.
func fromPage(b []byte) []byte {
	return b[min(int(-uintptr(unsafe.Pointer(unsafe.SliceData(b)))%uintptr(os.Getpagesize())), len(b)):]
}

// Join returns a mapping without Data, whose readers may read all the parts, for the price
// of entering one. No part may be retired yet. It returns nil for no parts.
func Join(parts []*Mapping) *Mapping {
	if len(parts) == 0 {
		return nil
	}
	for _, part := range parts {
		part.Enter(0)
	}
	return &Mapping{unmap: sync.OnceFunc(func() {
		for _, part := range parts {
			part.Leave(0)
		}
	})}
}

// Enter admits a reader, unless the mapping is retired. Any ticket will do, but
// concurrent readers should have different ones.
func (m *Mapping) Enter(ticket uint32) bool {
	m.readers[ticket%shards].count.Add(1)
	if m.retired.Load() {
		m.Leave(ticket)
		return false
	}
	return true
}

// Leave ends what Enter began with the same ticket.
func (m *Mapping) Leave(ticket uint32) {
	if m.readers[ticket%shards].count.Add(-1); m.retired.Load() {
		m.unmapIfUnused()
	}
}

// Retire admits no more readers. m may be nil.
func (m *Mapping) Retire() {
	if m != nil {
		m.retired.Store(true)
		m.unmapIfUnused()
	}
}

// unmapIfUnused is safe because an admitted reader was counted before retirement,
// and stays counted until it leaves and comes here itself.
func (m *Mapping) unmapIfUnused() {
	for i := range m.readers {
		if m.readers[i].count.Load() != 0 {
			return
		}
	}
	m.unmap()
}
