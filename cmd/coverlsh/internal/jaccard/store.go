package jaccard

import (
	"fmt"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// A store keeps sets of shingles in memory while its budget lasts, and otherwise in temporary files.
// It is safe for concurrent use.
type store struct {
	spare  atomic.Int64 // the bytes that memory may still take
	spools []spool      // one for each worker, as a file takes one write at a time
}

// A setRef is a set in a store: either its words, or their place in a spool.
type setRef struct {
	words       []uint64
	offset      int64
	spool, size uint32
}

func (s *store) start(heldBytes int64, workers int, dir string) {
	s.spare.Store(heldBytes)
	s.spools = make([]spool, workers)
	for i := range s.spools {
		s.spools[i].dir = dir
	}
}

// add stores a copy of a set. Writers that work at the same time should have successive numbers.
func (s *store) add(set []uint64, writer int) (ref setRef, err error) {
	ref.size = uint32(len(set))
	bytes := 8 * int64(len(set))
	if s.spare.Add(-bytes) >= 0 {
		ref.words = slices.Clone(set)
		return ref, nil
	}
	s.spare.Add(bytes)
	ref.spool = uint32(writer % len(s.spools))
	ref.offset, err = s.spools[ref.spool].write(memory.Bytes(set))
	return ref, fileError(err)
}

// release gives back the memory of a set that add returned.
func (s *store) release(ref setRef) { s.spare.Add(8 * int64(len(ref.words))) }

// load returns a set, which is valid until the buffer is used again.
func (s *store) load(ref setRef, buffer *[]uint64) ([]uint64, error) {
	if ref.words != nil {
		return ref.words, nil
	}
	*buffer = memory.Resize(*buffer, int(ref.size))
	return *buffer, fileError(s.spools[ref.spool].read(memory.Bytes(*buffer), ref.offset))
}

func (s *store) close() {
	for i := range s.spools {
		s.spools[i].close()
	}
}

func fileError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("keeping shingles in a temporary file (TMPDIR, or TMP on Windows, picks its folder): %w", err)
}

// A spool is a temporary file that is made at need, and can be read while it is written.
type spool struct {
	dir string

	mu       sync.Mutex
	file     *os.File
	isLinked bool         // the file still has its name
	flushed  atomic.Int64 // its length
	pending  []byte       // what follows that
}

// pendingBytes makes a write large enough to be cheap, and small enough to come from the cache.
const pendingBytes = 256 << 10

func (s *spool) write(data []byte) (offset int64, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	offset = s.flushed.Load() + int64(len(s.pending))
	s.pending = append(s.pending, data...)
	if len(s.pending) < pendingBytes {
		return offset, nil
	}
	if s.file == nil {
		s.file, err = os.CreateTemp(s.dir, "coverlsh-shingles-")
		if err != nil {
			return 0, err
		}
		// Where an open file can lose its name, not even a kill leaves it behind.
		s.isLinked = os.Remove(s.file.Name()) != nil
	}
	if _, err := s.file.WriteAt(s.pending, s.flushed.Load()); err != nil {
		return 0, err
	}
	s.flushed.Add(int64(len(s.pending)))
	s.pending = s.pending[:0]
	return offset, nil
}

// read fills dst with the data of one write.
func (s *spool) read(dst []byte, offset int64) error {
	if offset >= s.flushed.Load() && s.readPending(dst, offset) {
		return nil
	}
	_, err := s.file.ReadAt(dst, offset)
	return err
}

func (s *spool) readPending(dst []byte, offset int64) (isPending bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	start := offset - s.flushed.Load()
	if start < 0 {
		return false
	}
	copy(dst, s.pending[start:])
	return true
}

func (s *spool) close() {
	if s.file == nil {
		return
	}
	_ = s.file.Close() // nothing in it is needed any more
	if s.isLinked {
		_ = os.Remove(s.file.Name())
	}
}
