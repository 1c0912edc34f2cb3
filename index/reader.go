package index

import (
	"sync"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
)

// A reader is a hold on a snapshot, with the scratch space to search it.
type reader struct {
	*snapshot
	ticket   uint32
	caughtUp snapshot // which the reader holds, if rows were added to the one that was published

	query       segment.Query
	best, spare []Match
	scanner     segment.Scanner

	room      segment.Room
	matchRoom [2][128]Match
}

var (
	tickets atomic.Uint32
	readers = sync.Pool{New: func() any {
		r := &reader{ticket: tickets.Add(1)}
		r.room.Use(&r.query, &r.scanner)
		r.best, r.spare = r.matchRoom[0][:0], r.matchRoom[1][:0]
		return r
	}}
)

// read holds the current snapshot until the reader's release.
func (ix *Index) read() (*reader, error) {
	r := readers.Get().(*reader)
	for {
		// A file is retired only after a snapshot without it is published.
		r.snapshot = ix.current.LoadInto(&r.caughtUp)
		if r.snapshot == nil {
			readers.Put(r)
			return nil, ErrClosed
		}
		if r.file == nil || r.file.Enter(r.ticket) {
			r.reset()
			return r, nil
		}
	}
}

func (r *reader) release() {
	if r.file != nil {
		r.file.Leave(r.ticket)
	}
	r.leave()
}

// reset forgets the last search, which a filter's panic may have cut short.
func (r *reader) reset() {
	r.query.Spent = 0
	r.scanner.Reset()
}

// fork returns a reader of the same snapshot, which must leave before r's release.
func (r *reader) fork() *reader {
	other := readers.Get().(*reader)
	other.snapshot = r.snapshot
	other.reset()
	return other
}

func (r *reader) leave() {
	if r.snapshot == &r.caughtUp { // the pool must not keep its arrays alive
		r.caughtUp.copyFrom(&snapshot{})
	}
	r.snapshot = nil
	readers.Put(r)
}
