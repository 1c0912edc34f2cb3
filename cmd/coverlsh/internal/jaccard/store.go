package jaccard

import (
	"fmt"
	"os"
	"sync"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// A store keeps sets of shingles in blocks. The first blocks stay in memory, and the others go
// to a temporary file. All sets are added before any is loaded.
type store struct {
	dir  string
	need func(bytes int64) error

	mu        sync.Mutex
	spare     int64 // the bytes that memory may still take
	file      *os.File
	fileBytes int64
	isLinked  bool // the file still has its name
}

// A block is sets back to back, either in words or at an offset of the file.
type block struct {
	words  []uint64
	offset int64
}

// blockWords makes a write large enough to be cheap, and small enough to come from the cache.
const blockWords = 32 << 10

// A setRef is the place of a set in a store.
type setRef struct {
	block       *block
	start, size uint32
}

func (s *store) start(heldBytes int64, dir string, need func(bytes int64) error) {
	s.spare = heldBytes
	s.dir = dir
	s.need = need
}

// load returns a set, which is valid until the buffer is used again.
func (s *store) load(ref setRef, buffer *[]uint64) ([]uint64, error) {
	if words := ref.block.words; words != nil {
		return words[ref.start:][:ref.size], nil
	}
	*buffer = memory.Resize(*buffer, int(ref.size))
	if _, err := s.file.ReadAt(memory.Bytes(*buffer), ref.block.offset+8*int64(ref.start)); err != nil {
		return nil, fileError(err)
	}
	return *buffer, nil
}

// mayHold reports whether a full block may stay in memory.
func (s *store) mayHold(bytes int64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.spare -= bytes
	// What is left of the memory at hand must do for the comparing.
	if s.spare >= 0 && s.need(bytes+s.spare) != nil {
		s.spare = -1
	}
	return s.spare >= 0
}

// spill moves a block to the file.
func (s *store) spill(b *block) (err error) {
	data := memory.Bytes(b.words)
	b.offset, err = s.reserve(int64(len(data)))
	if err == nil {
		_, err = s.file.WriteAt(data, b.offset)
	}
	if err != nil {
		return fileError(err)
	}
	b.words = nil
	return nil
}

func (s *store) reserve(bytes int64) (offset int64, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file == nil {
		s.file, err = os.CreateTemp(s.dir, "coverlsh-shingles-")
		if err != nil {
			return 0, err
		}
		// Where an open file can lose its name, not even a kill leaves it behind.
		s.isLinked = os.Remove(s.file.Name()) != nil
	}
	s.fileBytes += bytes
	return s.fileBytes - bytes, nil
}

func (s *store) close() {
	if s.file == nil {
		return
	}
	_ = s.file.Close() // nothing in it is needed any more
	if s.isLinked {
		_ = os.Remove(s.file.Name())
	}
}

func fileError(err error) error {
	return fmt.Errorf("keeping shingles in a temporary file (TMPDIR, or TMP on Windows, picks its folder): %w", err)
}

// A writer adds sets to a store, on one goroutine. Its last block stays in memory.
type writer struct {
	store *store
	block *block
}

func (s *store) newWriter() *writer { return &writer{store: s, block: new(block)} }

func (w *writer) add(set []uint64) (setRef, error) {
	if words := w.block.words; len(words) > 0 && len(words)+len(set) > blockWords {
		next := new(block)
		if w.store.mayHold(8 * int64(cap(words))) {
			next.words = make([]uint64, 0, max(blockWords, len(set)))
		} else {
			if err := w.store.spill(w.block); err != nil {
				return setRef{}, err
			}
			next.words = words[:0]
		}
		w.block = next
	}
	ref := setRef{block: w.block, start: uint32(len(w.block.words)), size: uint32(len(set))}
	w.block.words = append(w.block.words, set...)
	return ref, nil
}
