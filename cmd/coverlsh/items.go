package main

import "github.com/coverlsh/coverlsh/internal/codeconv"

// items are codes or vectors of one width, back to back. The other kind has the width 0,
// so the methods can treat both alike.
type items struct {
	bits    int
	codes   []uint64
	dim     int
	vectors []float32
}

func (it items) words() int { return codeconv.Words(it.bits) }

// hasWidth is false of an empty file that does not tell its width.
func (it items) hasWidth() bool { return it.bits > 0 || it.dim > 0 }

func (it items) len() int {
	if !it.hasWidth() {
		return 0
	}
	return (len(it.codes) + len(it.vectors)) / (it.words() + it.dim)
}

// bytes returns the memory of n such items.
func (it items) bytes(n int) int64 { return int64(n) * int64(8*it.words()+4*it.dim) }

func (it items) slice(start, end int) items {
	it.codes = it.codes[start*it.words() : end*it.words()]
	it.vectors = it.vectors[start*it.dim : end*it.dim]
	return it
}

func (it items) at(position uint64) items { return it.slice(int(position), int(position)+1) }

// withRoom returns no items, of the same width and with room for n.
func (it items) withRoom(n int) items {
	it.codes = make([]uint64, 0, n*it.words())
	it.vectors = make([]float32, 0, n*it.dim)
	return it
}

func (it *items) append(more items) {
	it.codes = append(it.codes, more.codes...)
	it.vectors = append(it.vectors, more.vectors...)
}

// set overwrites the item at a position.
func (it items) set(position int, item items) {
	copy(it.codes[position*it.words():], item.codes)
	copy(it.vectors[position*it.dim:], item.vectors)
}
