package cosine

import (
	"context"
	"fmt"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads"
	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A segment holds some of an index's vectors, and the bounds that rule them out.
type segment struct {
	vectors heads.Vectors // of a tail, all that it has room for
	set     *heads.Set    // nil if the segment's file is stale, until it is rebuilt
	ids     rules.IDs     // of a frozen segment
	words   []uint64      // of a tail: its vectors as the life cycle writes them
}

// Bytes bounds the memory held.
func (s *segment) Bytes() int64 {
	bytes := 4*int64(len(s.vectors.Values)) + s.ids.Bytes()
	if s.set != nil {
		bytes += s.set.Bytes()
	}
	if !littleEndian {
		bytes += 8 * int64(len(s.words))
	}
	return bytes
}

// A piece is a segment with its ids and deletions.
type piece = live.Piece[*segment]

// A kind is the cosine index as its life cycle sees it.
type kind struct {
	opts   Options
	lender *lender
}

const (
	// mergeRatio is low, as a build costs a row far more than a query pays for another piece.
	mergeRatio = 2
	// The tail is frozen at 1/tailRatio of the oldest piece, as its rows are in no order that lets a query skip them.
	tailRatio = 8
	// A tail of fewer than minTail rows costs a query less than a frozen segment would save.
	minTail = 1024
)

// newKind keeps the options that outlast a build.
func newKind(opts Options, axes *lender) *kind {
	opts.Where = nil
	opts.Progress = nil
	opts.Metadata = rules.Metadata(opts.Metadata, opts.ShareMetadata, false)
	return &kind{opts: opts, lender: axes}
}

func (k *kind) Traits() live.Traits {
	return live.Traits{Settings: k.opts.settings(), Noun: "vector", Workers: k.opts.Workers, MergeRatio: mergeRatio}
}

func (k *kind) Check(words []uint64) error {
	values := floatsOf(words)
	if k.opts.Dim%2 == 1 && words[len(words)-1]>>32 != 0 {
		return fmt.Errorf("%w: a vector has more than %d coordinates", ErrLength, k.opts.Dim)
	}
	return checkVector(values[:k.opts.Dim], k.opts.Dim, "a vector")
}

// Budget is zero, as a segment has one size, whatever the memory that it may take.
func (k *kind) Budget(int) int64 { return 0 }

func (k *kind) CanShrink(*segment) bool { return false }

func (k *kind) Build(ctx context.Context, rows []uint64, ids rules.IDs, resources live.Resources) (*segment, error) {
	return k.freeze(ctx, paddedVectors(floatsOf(rows), k.opts.Dim), ids, resources.Workers)
}

// freeze returns the frozen segment of some padded vectors, which it keeps.
func (k *kind) freeze(ctx context.Context, vectors heads.Vectors, ids rules.IDs, workers int) (*segment, error) {
	set, err := heads.Build(ctx, vectors, heads.Cosine, workers)
	if err != nil {
		return nil, err
	}
	s := &segment{vectors: vectors, set: set, ids: ids}
	k.lender.offer(s)
	return s, nil
}

func (k *kind) IDs(s *segment) *rules.IDs { return &s.ids }

func (k *kind) Row(s *segment, row int) []uint64 {
	return wordsOf(s.vectors.Values[row*s.vectors.Stride:][:s.vectors.Stride])
}

func (k *kind) EachRun(s *segment, visit func(first int, rows []uint64) bool) {
	visit(0, wordsOf(s.vectors.Values))
}

func (k *kind) NewTail(capacity, _ int) *segment {
	words := memory.Make[uint64](capacity * rowWords(k.opts.Dim))
	vectors := paddedVectors(floatsOf(words), k.opts.Dim)
	return &segment{vectors: vectors, set: heads.NewTail(vectors, heads.Cosine, k.lender.lend(k.opts.Dim)), words: words}
}

func (k *kind) Storage(tail *segment) []uint64 { return tail.words }

func (k *kind) Insert(tail *segment, first, end int) {
	if !littleEndian {
		words := rowWords(k.opts.Dim)
		copy(tail.vectors.Values[first*tail.vectors.Stride:], floatsOf(tail.words[first*words:end*words]))
	}
	tail.set.Insert(first, end)
}

func (k *kind) TailLimit(oldest *piece, usual int) int {
	return min(max(oldest.Rows/tailRatio, minTail), usual)
}

// A lender keeps the principal axes of an index's latest large segment, for the tails to come,
// which have too few rows to learn their own. Any axes give exact answers.
type lender struct {
	mu   sync.Mutex
	axes *heads.Set
	dim  int
	rows int // of the segment that they came from
}

// amplyMany rows give axes as good as those of any larger segment.
const amplyMany = 4096

// offer takes the axes of a frozen segment, unless those held came from a better sample.
func (l *lender) offer(s *segment) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if s.set == nil || s.ids.Rows <= min(l.rows, amplyMany) {
		return
	}
	l.axes = s.set.Axes()
	l.dim = s.vectors.Dim
	l.rows = s.ids.Rows
}

// lend returns the axes, or nil if there are none for vectors of that length.
func (l *lender) lend(dim int) *heads.Set {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.dim != dim {
		return nil
	}
	return l.axes
}
