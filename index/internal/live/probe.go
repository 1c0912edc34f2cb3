package live

import (
	"context"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/live/folder"
)

// A Probe lets the tests of any kind reach moments and faults that an index's own methods cannot choose.
type Probe[S Segment] struct{ ix *Index[S] }

// Probe is for tests alone.
func (ix *Index[S]) Probe() Probe[S] { return Probe[S]{ix} }

// Folder returns that of a durable index.
func (p Probe[S]) Folder() *folder.Folder { return p.ix.durable.folder }

// Limits returns those of a durable index, which may be changed while it is at rest.
func (p Probe[S]) Limits() *Limits { return &p.ix.durable.limits }

// Lock returns the writers' lock.
func (p Probe[S]) Lock() *sync.Mutex { return &p.ix.mu }

// Contents returns what a checkpoint would have now.
func (p Probe[S]) Contents() *folder.Contents { return p.ix.contents(p.ix.current.Load()) }

// RefusedDeletes returns what Sync would say of the deletions that could not be logged.
func (p Probe[S]) RefusedDeletes() error { return p.ix.refusedDeletes() }

// Checkpoint writes one.
func (p Probe[S]) Checkpoint(ctx context.Context) error { return p.ix.checkpoint(ctx) }

// RequestCheckpoint asks for one, and returns a function that waits for its result.
func (p Probe[S]) RequestCheckpoint() (wait func() error) {
	p.ix.mu.Lock()
	defer p.ix.mu.Unlock()
	run := p.ix.requestCheckpoint()
	return func() error {
		<-run.done
		return run.err
	}
}

// StopMidGrowth adds rows until a growth has begun, and then as many as the tail has room for. Until
// release, that growth cannot end and no change can be made, but queries go on.
func (p Probe[S]) StopMidGrowth(next func() (id uint64, words []uint64)) (release func(), err error) {
	ix := p.ix
	ix.mu.Lock()
	for ix.growth == nil && err == nil {
		id, words := next()
		err = ix.insert(id, words, false, nil)
	}
	if g := ix.growth; g != nil {
		<-g.done
		g.allowed.Store(int64(g.from.journal.capacity))
		for ix.growth == g && ix.current.Load().tail.Rows < g.from.journal.capacity && err == nil {
			id, words := next()
			err = ix.insert(id, words, false, nil)
		}
	}
	return ix.mu.Unlock, err
}
