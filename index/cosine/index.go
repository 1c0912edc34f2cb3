package cosine

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// An Index holds vectors under unique ids. Get one from Build, Open, OpenDurable or Read.
//
// All its methods are safe for concurrent use. A query takes no lock. It sees the
// index as it was at one moment, with every change that returned before it began.
type Index struct {
	opts Options
	life *live.Index[*segment]
}

// A Match is a vector that a query found.
type Match struct {
	ID         uint64
	Similarity float64
}

// Build returns an index of a copy of vectors, which may be none. There is one id a vector, and nil
// ids are the row numbers from 0.
func Build(ctx context.Context, vectors []float32, ids []uint64, opts Options) (*Index, error) {
	in, err := newInput(ctx, vectors, ids, &opts)
	if err != nil {
		return nil, err
	}
	workers := rules.Workers(opts.Workers)
	copied, err := gather(ctx, in.given, in.ids.Rows, in.row, workers)
	if err != nil {
		return nil, err
	}
	k := newKind(opts, new(lender))
	frozen, err := k.freeze(ctx, copied, in.ids, workers)
	if err != nil {
		return nil, err
	}
	return newIndex(live.New(k, frozen)), nil
}

func newIndex(life *live.Index[*segment]) *Index {
	return &Index{opts: life.Kind().(*kind).opts, life: life}
}

// Options returns those that the index was built with, but for Where and Progress. A file keeps
// all but Workers and ShareMetadata.
func (ix *Index) Options() Options {
	opts := ix.opts
	opts.Metadata = rules.Metadata(opts.Metadata, opts.ShareMetadata, ix.life.Closed())
	return opts
}

// Len returns the number of vectors, which is zero after Close.
func (ix *Index) Len() int { return ix.life.Len() }

// Memory returns a bound on the bytes held, mapped ones included, apart from those of a merge
// under way. It is zero after Close.
func (ix *Index) Memory() int64 { return ix.life.Usage().Memory }

// Close stops the index's background work and lets go of its memory and files.
// Queries under way finish as usual, but a Compact, Save or WriteTo that is still merging
// returns ErrClosed. So do later calls, of Close too.
//
// A durable index is synced first, with the errors of [Index.Sync], and its folder is
// unlocked whatever the result. Any other index does not save its changes.
func (ix *Index) Close() error { return ix.life.Close() }
