// Package tree adapts the index to package library. Package against compiles these
// same files for another commit, so they may use only what the first release exports.
package tree

import (
	"context"
	"io"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/library"
	"github.com/coverlsh/coverlsh/bench/internal/matches"
	"github.com/coverlsh/coverlsh/index"
)

// Version is the version of the index that this file imports.
var Version library.Version = version{}

type version struct{}

func options(o library.Options) index.Options {
	return index.Options{Bits: o.Bits, Radius: o.Radius, MaxMemory: o.MaxMemory, Workers: o.Workers}
}

func words(bits int) int { return (bits + 63) / 64 }

func (version) Build(ctx context.Context, codes []uint64, opts library.Options) (library.Index, error) {
	ix, err := index.Build(ctx, codes, nil, options(opts))
	if err != nil {
		return nil, err
	}
	return Adapt(ix), nil
}

func (version) Pairs(ctx context.Context, codes []uint64, opts library.Options) (d matches.Digest, _ error) {
	for pair, err := range index.Pairs(ctx, codes, nil, options(opts)) {
		if err != nil {
			return d, err
		}
		d.Add(int(pair.A), pair.B, pair.Distance)
		d.Add(int(pair.B), pair.A, pair.Distance)
	}
	for row := range len(codes) / words(opts.Bits) {
		d.Add(row, uint64(row), 0)
	}
	return d, nil
}

// A checker is an index that checks and adds in one call, which the first two releases cannot.
type checker interface {
	AddIfNew(id uint64, code []uint64, radius int) (index.Match, bool, error)
}

// twoCalls is an index of any version, as a checker.
type twoCalls struct{ *index.Index }

func (ix twoCalls) AddIfNew(id uint64, code []uint64, radius int) (index.Match, bool, error) {
	match, found, err := ix.Any(code, radius, 1)
	if found || err != nil {
		return match, false, err
	}
	return match, true, ix.Add(id, code)
}

func (version) Stream(ctx context.Context, codes []uint64, opts library.Options) (kept matches.Digest, _ error) {
	ix, err := index.Build(ctx, nil, nil, options(opts))
	if err != nil {
		return kept, err
	}
	check, ok := io.Closer(ix).(checker)
	if !ok {
		check = twoCalls{ix}
	}
	width := words(opts.Bits)
	for row := range len(codes) / width {
		_, added, err := check.AddIfNew(uint64(row), codes[row*width:][:width], opts.Radius)
		if err != nil {
			return kept, err
		}
		if added {
			kept.Add(0, uint64(row), 0)
		}
	}
	for ix.Usage().Merging {
		time.Sleep(100 * time.Microsecond)
	}
	return kept, ix.Close()
}

// Adapt wraps an index that is already built. The result is a Nearer too.
func Adapt(ix *index.Index) library.Index {
	return &adapter{ix: ix, words: words(ix.Options().Bits)}
}

type adapter struct {
	ix    *index.Index
	words int
	list  []index.Match
	lists [][]index.Match
}

func (a *adapter) Singly(queries []uint64, radius int) (d matches.Digest, err error) {
	list := a.list
	for i := 0; len(queries) > 0; i, queries = i+1, queries[a.words:] {
		if list, err = a.ix.Within(list[:0], queries[:a.words], radius); err != nil {
			return d, err
		}
		add(&d, i, list)
	}
	a.list = list
	return d, nil
}

func (a *adapter) NearestSingly(queries []uint64, k int) (d matches.Digest, err error) {
	for i := 0; len(queries) > 0 && err == nil; i, queries = i+1, queries[a.words:] {
		a.list, err = a.ix.Nearest(a.list[:0], queries[:a.words], k)
		add(&d, i, a.list)
	}
	return d, err
}

func (a *adapter) Batch(ctx context.Context, queries []uint64, radius int) (matches.Digest, error) {
	return a.digest(a.ix.WithinBatch(ctx, a.lists, queries, radius))
}

func (a *adapter) NearestBatch(ctx context.Context, queries []uint64, k int) (matches.Digest, error) {
	return a.digest(a.ix.NearestBatch(ctx, a.lists, queries, k))
}

func (a *adapter) digest(lists [][]index.Match, err error) (d matches.Digest, _ error) {
	a.lists = lists
	for i, list := range lists {
		add(&d, i, list)
	}
	return d, err
}

func add(d *matches.Digest, query int, list []index.Match) {
	for _, m := range list {
		d.Add(query, m.ID, m.Distance)
	}
}

func (a *adapter) Memory() int64 { return a.ix.Plan().Memory }
