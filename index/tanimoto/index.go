package tanimoto

import (
	"context"
	"iter"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// An Index holds codes under unique ids. Get one from Build, Open or Read. All its methods are
// safe for concurrent use.
type Index struct {
	opts    Options
	current atomic.Pointer[contents] // nil once closed
}

type contents struct {
	planes *planes.Set
	ids    rules.IDs
	file   format.File // that they lie in; zero for a built index
}

// A Match is a code that a query found.
type Match struct {
	ID         uint64
	Similarity float64
}

// Build returns an index of a copy of codes, which may be none. There is one id a code, and nil
// ids are the row numbers from 0.
func Build(ctx context.Context, codes, ids []uint64, opts Options) (*Index, error) {
	codes, sorted, err := opts.ingest(ctx, codes, ids)
	if err != nil {
		return nil, err
	}
	p, err := planes.Build(ctx, codes, nil, opts.Bits, false, rules.Workers(opts.Workers))
	if err != nil {
		return nil, err
	}
	return newIndex(opts, &contents{planes: p, ids: sorted}), nil
}

func newIndex(opts Options, c *contents) *Index {
	opts.Where, opts.Progress, opts.Metadata = nil, nil, rules.Metadata(opts.Metadata, opts.ShareMetadata, false)
	ix := &Index{opts: opts}
	ix.current.Store(c)
	return ix
}

// Options returns those that the index was built with, but for Where and Progress. A file keeps
// all but Workers and ShareMetadata.
func (ix *Index) Options() Options {
	opts := ix.opts
	opts.Metadata = rules.Metadata(opts.Metadata, opts.ShareMetadata, ix.current.Load() == nil)
	return opts
}

// Len returns the number of codes, which is zero after Close.
func (ix *Index) Len() int {
	if c := ix.current.Load(); c != nil {
		return c.ids.Rows
	}
	return 0
}

// Memory returns a bound on the bytes held, mapped ones included. It is zero after Close.
func (ix *Index) Memory() int64 {
	if c := ix.current.Load(); c != nil {
		return ix.opts.memory(c.ids)
	}
	return 0
}

// All yields each id with its code, in no fixed order. The code's slice is reused. After
// Close there are none.
func (ix *Index) All() iter.Seq2[uint64, []uint64] {
	return func(yield func(uint64, []uint64) bool) {
		if s, err := ix.begin(); err == nil {
			defer s.release()
			s.planes.Each(func(row int, code []uint64) bool { return yield(s.ids.At(row), code) })
		}
	}
}

// Close lets go of the index's memory and file. Queries under way finish as usual. Later calls,
// of Close too, return ErrClosed.
func (ix *Index) Close() error {
	c := ix.current.Swap(nil)
	if c == nil {
		return ErrClosed
	}
	if c.file.Mapping != nil {
		c.file.Mapping.Retire()
	}
	return nil
}
