package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/coverlsh/coverlsh/index"
)

// A collection holds vectors of length 1, whose dot product is their cosine similarity.
// A search reads only a few of them, so a large collection could leave them on disk.
type collection struct {
	vectors [][]float32
	index   *index.Index // of their codes, with row numbers as ids
}

type neighbour struct {
	row        int
	similarity float32
}

// newCollection indexes one or more vectors of equal size, for searches that rescore
// about the given number of candidates.
func newCollection(ctx context.Context, vectors [][]float32, candidates int) (*collection, error) {
	var codes []uint64
	for row, vector := range vectors {
		var err error
		if codes, err = index.FromSigns(codes, vector); err != nil {
			return nil, fmt.Errorf("vector %d: %w", row, err)
		}
	}
	bits := (len(vectors[0]) + 7) / 8 * 8 // FromSigns fills whole bytes
	ix, err := index.Build(ctx, codes, nil, index.Options{Bits: bits, Nearest: candidates})
	if err != nil {
		return nil, err
	}
	return &collection{vectors, ix}, nil
}

// search finds the candidates whose codes are nearest to the query's, and returns
// the k of them whose floats are most similar, best first.
func (c *collection) search(query []float32, k, candidates int) ([]neighbour, error) {
	code, err := index.FromSigns(nil, query)
	if err != nil {
		return nil, err
	}
	matches, err := c.index.Nearest(nil, code, candidates)
	if err != nil {
		return nil, err
	}
	var best []neighbour
	for _, match := range matches {
		best = keepBest(best, k, neighbour{int(match.ID), dot(query, c.vectors[match.ID])})
	}
	return best, nil
}

// scan returns the true k nearest vectors, by comparing the query with them all.
func (c *collection) scan(query []float32, k int) (best []neighbour) {
	for row, vector := range c.vectors {
		best = keepBest(best, k, neighbour{row, dot(query, vector)})
	}
	return best
}

// keepBest puts n into a list of at most k neighbours, the most similar first.
func keepBest(best []neighbour, k int, n neighbour) []neighbour {
	place := len(best)
	for place > 0 && best[place-1].similarity < n.similarity {
		place--
	}
	best = slices.Insert(best, place, n)
	return best[:min(len(best), k)]
}

func dot(a, b []float32) (sum float32) {
	for i, value := range a {
		sum += value * b[i]
	}
	return sum
}
