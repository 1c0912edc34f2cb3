package index

import (
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/live"
)

// A reader is a hold on a snapshot, with the scratch space to search it.
type reader struct {
	live.Hold[*segment.Segment]

	query       segment.Query
	best, spare []Match
	scanner     segment.Scanner

	room      segment.Room
	matchRoom [2][128]Match
}

var readers = sync.Pool{New: func() any {
	r := new(reader)
	r.room.Use(&r.query, &r.scanner)
	r.best, r.spare = r.matchRoom[0][:0], r.matchRoom[1][:0]
	return r
}}

// read holds the current snapshot until the reader's release.
func (ix *Index) read() (*reader, error) {
	r := readers.Get().(*reader)
	if err := ix.life.Enter(&r.Hold); err != nil {
		readers.Put(r)
		return nil, err
	}
	r.reset()
	return r, nil
}

func (r *reader) release() {
	r.Leave()
	readers.Put(r)
}

// reset forgets the last search, which a filter's panic may have cut short.
func (r *reader) reset() {
	r.query.Spent = 0
	r.scanner.Reset()
}

// fork returns a reader of the same snapshot, which must leave before r's release.
func (r *reader) fork() *reader {
	other := readers.Get().(*reader)
	other.Snapshot = r.Snapshot
	other.reset()
	return other
}

// leave ends a fork.
func (r *reader) leave() {
	r.Snapshot = nil
	readers.Put(r)
}
