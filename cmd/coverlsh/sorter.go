package main

import (
	"bufio"
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
)

// A sorter sorts any number of keys in bounded memory. Each time it holds limit
// keys, it writes them to a temporary file as a sorted run of varint gaps.
type sorter struct {
	limit      int
	unfinished sync.Locker // held for as long as the file has a name

	keys  []uint64
	file  *os.File
	named bool
	ends  []int64 // where each run ends in the file
}

func (s *sorter) len() int64 { return int64(len(s.ends))*int64(s.limit) + int64(len(s.keys)) }

func (s *sorter) add(key uint64) error {
	if len(s.keys) == s.limit {
		if err := s.spill(); err != nil {
			return fmt.Errorf("cannot sort the pairs in %s (set TMPDIR to use another folder): %w", os.TempDir(), err)
		}
	}
	if len(s.keys) == cap(s.keys) {
		s.keys = append(make([]uint64, 0, min(max(4*len(s.keys), 1<<12), s.limit)), s.keys...)
	}
	s.keys = append(s.keys, key)
	return nil
}

func (s *sorter) spill() error {
	if s.file == nil {
		if err := s.create(); err != nil {
			return err
		}
	}
	slices.Sort(s.keys)
	w := bufio.NewWriterSize(s.file, 256<<10)
	var last uint64
	for _, key := range s.keys {
		if _, err := w.Write(binary.AppendUvarint(w.AvailableBuffer(), key-last)); err != nil {
			return err
		}
		last = key
	}
	if err := w.Flush(); err != nil {
		return err
	}
	end, err := s.file.Seek(0, io.SeekCurrent)
	s.keys, s.ends = s.keys[:0], append(s.ends, end)
	return err
}

// create unlinks the file at once where the system allows it, so that no way of
// ending leaves it behind.
func (s *sorter) create() (err error) {
	s.unfinished.Lock()
	s.file, err = os.CreateTemp("", "coverlsh-pairs-")
	if s.named = err == nil && os.Remove(s.file.Name()) != nil; !s.named {
		s.unfinished.Unlock()
	}
	return err
}

func (s *sorter) close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	if s.named {
		err = errors.Join(err, os.Remove(s.file.Name()))
		s.unfinished.Unlock()
	}
	return err
}

// each visits the keys in ascending order, until visit fails.
func (s *sorter) each(visit func(key uint64) error) error {
	slices.Sort(s.keys)
	var runs runHeap
	var start int64
	for _, end := range s.ends {
		buffer := min(8*s.limit/len(s.ends), 256<<10) // all together take no more than the keys do
		r := &run{gaps: bufio.NewReaderSize(io.NewSectionReader(s.file, start, end-start), buffer), left: s.limit}
		if err := r.next(); err != nil {
			return err
		}
		heap.Push(&runs, r)
		start = end
	}
	for keys := s.keys; len(keys) > 0 || len(runs) > 0; {
		var key uint64
		switch {
		case len(runs) == 0 || len(keys) > 0 && keys[0] < runs[0].key:
			key, keys = keys[0], keys[1:]
		case runs[0].left == 0:
			key = runs[0].key
			heap.Pop(&runs)
		default:
			key = runs[0].key
			if err := runs[0].next(); err != nil {
				return err
			}
			heap.Fix(&runs, 0)
		}
		if err := visit(key); err != nil {
			return err
		}
	}
	return nil
}

// A run is a place in one sorted run of the file.
type run struct {
	key  uint64
	gaps *bufio.Reader
	left int // keys after this one
}

func (r *run) next() error {
	gap, err := binary.ReadUvarint(r.gaps)
	if err != nil {
		return fmt.Errorf("cannot read back the sorted pairs: %w", err)
	}
	r.key += gap
	r.left--
	return nil
}

type runHeap []*run

func (h runHeap) Len() int           { return len(h) }
func (h runHeap) Less(i, j int) bool { return h[i].key < h[j].key }
func (h runHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *runHeap) Push(r any)        { *h = append(*h, r.(*run)) }

func (h *runHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
