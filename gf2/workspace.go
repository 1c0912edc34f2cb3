package gf2

import "sync"

// A workspace is the scratch memory of one call. It starts with whatever the
// call before left there.
type workspace struct {
	*fixedSpace
	strip   buffer[line]   // the strip that is being worked on
	column  buffer[uint64] // or the column of words, if the strip is narrow
	picks   buffer[uint64] // columns of words, each contiguous
	operand buffer[uint64] // a transposed, copied or augmented input
	result  buffer[uint64] // a result whose destination overlaps an input
}

// fixedSpace is large and has no pointers, so it starts on a cache line.
type fixedSpace struct {
	table     table
	byteTable byteTable
	panel     panel
	steps     [lineWords]step
}

var workspaces = sync.Pool{New: func() any { return &workspace{fixedSpace: new(fixedSpace)} }}

func getWorkspace() *workspace { return workspaces.Get().(*workspace) }

func (w *workspace) release() { workspaces.Put(w) }

// A buffer is memory that is reused at many sizes.
type buffer[T line | uint64] []T

// take returns n elements, and voids what was taken before.
func (b *buffer[T]) take(n int) []T {
	if len(*b) < n {
		*b = make([]T, n)
	}
	return (*b)[:n]
}

// matrixIn returns a matrix of arbitrary content in b.
func matrixIn(b *buffer[uint64], rows, cols int) Matrix {
	return view(rows, cols, b.take(rows*wordsFor(cols)))
}
