package minhash

import (
	"context"
	"fmt"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// An Index holds signatures under unique ids. It cuts each into bands, and compares
// those that share a whole band with a query. The bands are fixed when the index is made, so
// whether a query finds a signature depends on those two alone, however the index changes.
//
// All its methods are safe for concurrent use. Queries take no lock, and see every change that
// returned before they began.
type Index struct {
	life *live.Index[*segment]
	kind *kind
	// noParams means that Build was given neither signatures nor Params.
	noParams bool
	searches sync.Pool
}

func newIndex(life *live.Index[*segment]) *Index {
	ix := &Index{life: life, kind: life.Kind().(*kind)}
	ix.searches.New = func() any { return ix.kind.newSearch() }
	return ix
}

// Build returns an index of a copy of signatures, which may be none, and must have
// equal Params. There is one id a signature, and nil ids are the row numbers from 0.
func Build(ctx context.Context, signatures []Signature, ids []uint64, opts Options) (*Index, error) {
	b, err := newBatch(ctx, signatures, ids, opts)
	if err != nil {
		return nil, err
	}
	k := &kind{scheme: b.scheme, maxMemory: opts.MaxMemory, workers: opts.Workers}
	words := k.words()
	rows := memory.Make[uint64](b.rows() * words)
	for row := range b.rows() {
		pack(rows[row*words:][:words], b.row(row))
	}
	frozen, err := k.Build(ctx, rows, b.ids, live.Resources{Workers: rules.Workers(opts.Workers)})
	if err != nil {
		return nil, err
	}
	ix := newIndex(live.New(k, frozen))
	ix.noParams = b.rows() == 0 && opts.Params == Params{}
	return ix, nil
}

// Len returns the number of signatures, which is zero after Close.
func (ix *Index) Len() int { return ix.life.Len() }

// Plan returns the bands of the index, and the memory that it holds now. After Close it is the zero Plan.
func (ix *Index) Plan() Plan {
	if ix.life.Closed() {
		return Plan{}
	}
	plan := ix.kind.plan()
	plan.Memory = ix.life.Usage().Memory
	return plan
}

// Close stops the index's background work, and lets go of its memory and files. Queries under way
// finish as usual, and later calls return ErrClosed. An index from Build needs no Close.
//
// A durable index is synced first, and its folder is unlocked whatever the result.
func (ix *Index) Close() error { return ix.life.Close() }

// check refuses a signature with other Params than the index's. The error calls it by the given name.
func (ix *Index) check(name string, signature Signature) error {
	if err := match(ix.kind.params, signature.Params()); err != nil {
		return fmt.Errorf("the index and the %s: %w", name, err)
	}
	return nil
}
