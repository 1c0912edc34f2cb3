// Package verify measures candidates against a query, and keeps the near ones.
package verify

import (
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/kernels"
)

// A Hit is a distance in the high half and a row in the low half, so hits sort
// by distance and then by row.
type Hit uint64

// NewHit packs a row and its distance.
func NewHit(row, distance int) Hit { return Hit(distance)<<32 | Hit(row) }

// Row returns the row.
func (h Hit) Row() int { return int(uint32(h)) }

// Distance returns the distance.
func (h Hit) Distance() int { return int(h >> 32) }

const (
	// Past maxWords a call a code is cheap, and kernels.Hamming has the best loops.
	maxWords = 16
	// callRows bounds the time in assembly, which cannot be preempted.
	callRows = 4096
)

// Within appends a hit for each of rows whose code is within radius of the query,
// in their order. Rows past the last code, which only damage makes, are dropped.
func Within(dst []Hit, rows []uint32, query, codes []uint64, count, radius int) []Hit {
	codes = codes[:count*len(query)]
	if count == 0 || radius < 0 {
		return dst
	}
	for len(rows) > 0 {
		batch := rows[:min(len(rows), callRows)]
		rows = rows[len(batch):]
		dst = slices.Grow(dst, len(batch))
		out := dst[len(dst):cap(dst)]
		var n int
		switch {
		case len(query) > maxWords:
			n = verifyWide(out, batch, query, codes, count, radius)
		case backend.IsAVX512():
			n = verifyAVX512(&out[0], batch, query, &codes[0], count, radius)
		case backend.IsAVX2():
			n = verifyAVX2(&out[0], batch, query, &codes[0], count, radius)
		case backend.IsNEON():
			n = verifyNEON(&out[0], batch, query, &codes[0], count, radius)
		default:
			n = verifyGo(out, batch, query, codes, count, radius)
		}
		dst = dst[:len(dst)+n]
	}
	return dst
}

func verifyGo(dst []Hit, rows []uint32, query, codes []uint64, count, radius int) (n int) {
	for _, row := range rows {
		if row >= uint32(count) {
			continue
		}
		distance := 0
		for i, word := range codes[int(row)*len(query):][:len(query)] {
			distance += bits.OnesCount64(word ^ query[i])
		}
		dst[n] = NewHit(int(row), distance)
		if distance <= radius {
			n++
		}
	}
	return n
}

func verifyWide(dst []Hit, rows []uint32, query, codes []uint64, count, radius int) (n int) {
	for _, row := range rows {
		if row >= uint32(count) {
			continue
		}
		if distance := kernels.Hamming(query, codes[int(row)*len(query):][:len(query)]); distance <= radius {
			dst[n] = NewHit(int(row), distance)
			n++
		}
	}
	return n
}
