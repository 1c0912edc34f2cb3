package index

import (
	"sync"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/segment"
)

// A reader is a hold on a snapshot, with the scratch space to search it.
type reader struct {
	*snapshot
	ticket uint32

	query       segment.Query
	best, spare []Match
	batch       *segment.Batch // made on first use

	room      segment.Room
	matchRoom [2][128]Match
}

var (
	tickets atomic.Uint32
	readers = sync.Pool{New: func() any {
		r := &reader{ticket: tickets.Add(1)}
		r.query.Use(&r.room)
		r.best, r.spare = r.matchRoom[0][:0], r.matchRoom[1][:0]
		return r
	}}
)

// read holds the current snapshot until the reader's release.
func (ix *Index) read() (*reader, error) {
	r := readers.Get().(*reader)
	for {
		// A file is retired only after a snapshot without it is published.
		r.snapshot = ix.current.Load()
		if r.snapshot == nil {
			readers.Put(r)
			return nil, ErrClosed
		}
		if r.file == nil || r.file.Enter(r.ticket) {
			r.query.Spent = 0
			return r, nil
		}
	}
}

func (r *reader) release() {
	if r.file != nil {
		r.file.Leave(r.ticket)
	}
	r.snapshot = nil
	readers.Put(r)
}
