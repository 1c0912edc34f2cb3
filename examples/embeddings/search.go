package main

import (
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/kernels"
)

// A collection holds vectors of length 1, whose dot product is their cosine similarity.
// A search reads only a few of them, so a large collection could leave them on disk.
//
// A vector's offset is what is left of it without the mean, and its code has the
// signs of that offset.
type collection struct {
	vectors   [][]float32
	mean      []float32
	words     int      // of a code
	codes     []uint64 // back to back
	summaries []summary
	index     *index.Index // of the codes, with row numbers as ids
}

// A summary is what an estimate needs of a vector beside its code.
type summary struct {
	scale   float32 // the offset is taken to be this where the code has a 1, and minus this elsewhere
	setBits float32
	meanDot float32 // the dot product of the mean and the offset
}

type neighbour struct {
	row        uint32
	similarity float32
}

// newCollection indexes one or more vectors of equal size, for searches that start
// with about the given number of candidates.
func newCollection(ctx context.Context, vectors [][]float32, candidates int) (*collection, error) {
	size := len(vectors[0])
	c := &collection{vectors: vectors, mean: meanOf(vectors), words: (size + 63) / 64}
	c.codes = make([]uint64, len(vectors)*c.words)
	for row, vector := range vectors {
		offset := c.offsetOf(vector)
		code := c.codes[row*c.words:][:c.words]
		kernels.PackSigns(code, offset)
		c.summaries = append(c.summaries, summary{
			scale:   scaleOf(offset),
			setBits: float32(kernels.Popcount(code)),
			meanDot: dot(c.mean, offset),
		})
	}
	var err error
	c.index, err = index.Build(ctx, c.codes, nil, index.Options{Bits: size, Nearest: candidates})
	if err != nil {
		return nil, err
	}
	return c, nil
}

// bySigns is the first stage. It returns the rows whose codes are nearest to the
// query's, best first.
func (c *collection) bySigns(query []float32, count int) ([]uint32, error) {
	code := make([]uint64, c.words)
	kernels.PackSigns(code, c.offsetOf(query))
	matches, err := c.index.Nearest(nil, code, count)
	if err != nil {
		return nil, err
	}
	rows := make([]uint32, len(matches))
	for i, match := range matches {
		rows[i] = uint32(match.ID)
	}
	return rows, nil
}

// queryBits is the precision of the query in the second stage. More gain little, since
// the other side of each product is only a sign.
const queryBits = 4

// byWeights is the second stage. It estimates the similarity of each of rows from its
// code and the query's rounded values, and returns the best, best first.
func (c *collection) byWeights(query []float32, rows []uint32, count int) []uint32 {
	// Each value of the query's offset is rounded to low + step×level.
	offset := c.offsetOf(query)
	low := slices.Min(offset)
	step := max((slices.Max(offset)-low)/(1<<queryBits-1), math.SmallestNonzeroFloat32)
	levels := make([]uint8, len(offset))
	levelSum := 0
	for i, value := range offset {
		levels[i] = uint8((value-low)/step + 0.5)
		levelSum += int(levels[i])
	}
	overAll := low*float32(len(offset)) + step*float32(levelSum)

	planes := make([]uint64, queryBits*c.words)
	kernels.PackPlanes(planes, levels, queryBits)
	levelSums := make([]uint32, len(rows))
	kernels.WeightedAndCountsAt(levelSums, planes, c.codes, c.words, rows)

	// The similarity is the dot product of the two offsets, plus meanDot, plus a term
	// that is the same for all rows.
	best := make([]neighbour, 0, count+1)
	for i, row := range rows {
		s := c.summaries[row]
		overSetBits := low*s.setBits + step*float32(levelSums[i])
		estimate := s.scale*(2*overSetBits-overAll) + s.meanDot
		best = keepBest(best, count, neighbour{row, estimate})
	}
	return rowsOf(best)
}

// byFloats is the last stage. It returns the most similar of rows, best first.
func (c *collection) byFloats(query []float32, rows []uint32, count int) []uint32 {
	best := make([]neighbour, 0, count+1)
	for _, row := range rows {
		best = keepBest(best, count, neighbour{row, dot(query, c.vectors[row])})
	}
	return rowsOf(best)
}

// keepBest puts n into a list of at most count neighbours, the most similar first.
func keepBest(best []neighbour, count int, n neighbour) []neighbour {
	place := len(best)
	for place > 0 && best[place-1].similarity < n.similarity {
		place--
	}
	if place == count {
		return best
	}
	best = slices.Insert(best, place, n)
	return best[:min(len(best), count)]
}

func rowsOf(neighbours []neighbour) []uint32 {
	rows := make([]uint32, len(neighbours))
	for i, n := range neighbours {
		rows[i] = n.row
	}
	return rows
}

func meanOf(vectors [][]float32) []float32 {
	sums := make([]float64, len(vectors[0]))
	for _, vector := range vectors {
		for i, value := range vector {
			sums[i] += float64(value)
		}
	}
	mean := make([]float32, len(sums))
	for i, sum := range sums {
		mean[i] = float32(sum / float64(len(vectors)))
	}
	return mean
}

func (c *collection) offsetOf(vector []float32) []float32 {
	offset := make([]float32, len(vector))
	for i, value := range vector {
		offset[i] = value - c.mean[i]
	}
	return offset
}

// scaleOf returns the scale with which the estimate of an offset's dot product with
// itself is exact.
func scaleOf(offset []float32) float32 {
	var magnitudes float32
	for _, value := range offset {
		magnitudes += max(value, -value)
	}
	if magnitudes == 0 {
		return 0
	}
	return dot(offset, offset) / magnitudes
}

func dot(a, b []float32) (sum float32) {
	for i, value := range a {
		sum += value * b[i]
	}
	return sum
}
