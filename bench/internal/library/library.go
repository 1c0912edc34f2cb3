// Package library describes the index in types that belong to no one version of
// it, so that a benchmark can time two versions in one process. Each method is a
// whole pass, and so the interface costs nothing a query.
package library

import (
	"context"

	"github.com/coverlsh/coverlsh/bench/internal/matches"
)

// Options are the fields of index.Options that every version has.
type Options struct {
	Bits, Radius int
	MaxMemory    int64
	Workers      int
}

// A Version is the working tree, or a commit.
type Version interface {
	Build(ctx context.Context, codes []uint64, opts Options) (Index, error)
	// Pairs returns what a search of every code would find: each pair twice, and
	// each code itself.
	Pairs(ctx context.Context, codes []uint64, opts Options) (matches.Digest, error)
	// Stream starts with an empty index, and adds each code that has no match in it, under its row
	// number. It returns those that it kept, once the index is at rest.
	Stream(ctx context.Context, codes []uint64, opts Options) (matches.Digest, error)
	// BuildLP builds a Euclidean index of package lp, on one thread.
	BuildLP(ctx context.Context, vectors []float32, dim int, radius float64) (Counter, error)
}

// A Counter calls Within for each of some vectors, and returns the number of all their matches.
type Counter func(queries []float32) (int, error)

// A Nearer is an index that finds nearest neighbours.
type Nearer interface {
	// NearestSingly calls Nearest for each query.
	NearestSingly(queries []uint64, k int) (matches.Digest, error)
	// NearestBatch makes one call for them all.
	NearestBatch(ctx context.Context, queries []uint64, k int) (matches.Digest, error)
}

// An Index keeps its result buffers from one pass to the next.
type Index interface {
	// Singly calls Within for each query.
	Singly(queries []uint64, radius int) (matches.Digest, error)
	// Batch calls WithinBatch once.
	Batch(ctx context.Context, queries []uint64, radius int) (matches.Digest, error)
	// Memory returns the bytes held, the codes included.
	Memory() int64
}
