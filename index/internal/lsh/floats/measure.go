package floats

import (
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/internal/backend"
)

// A Norm is a way to sum the differences of two vectors.
type Norm uint8

// The norms that have a kernel.
const (
	L2  Norm = iota // the sum of squares, without its root
	L1              // the sum of magnitudes
	Max             // the largest magnitude
)

const lanes = 16

// Slack is how many finite values must follow the last vector, since a kernel
// reads whole blocks of coordinates.
const Slack = lanes - 1

// A Hit is a sum in the high half and a row in the low half, so hits sort by sum
// and then by row.
type Hit uint64

// Row returns the row.
func (h Hit) Row() int { return int(uint32(h)) }

// Sum returns the sum.
func (h Hit) Sum() float32 { return math.Float32frombits(uint32(h >> 32)) }

// A Query is a vector in the form that the kernels want. It can be reused.
type Query struct {
	norm   Norm
	dim    int
	padded []float32
	scales [2 * lanes]float32 // of a whole block, and of the last one
}

// Set copies a finite vector, which is not empty. Differences from it are
// multiplied by scale, which can keep their squares within the range of a float32.
func (q *Query) Set(vector []float32, norm Norm, scale float32) {
	q.norm, q.dim = norm, len(vector)
	var zeros [Slack]float32
	q.padded = append(append(q.padded[:0], vector...), zeros[:-q.dim&(lanes-1)]...)
	q.scales = [2 * lanes]float32{}
	for i := range lanes + (q.dim-1)%lanes + 1 {
		q.scales[i] = scale
	}
}

// Vector returns the copy.
func (q *Query) Vector() []float32 { return q.padded[:q.dim] }

const (
	// callValues bounds the time in assembly, which cannot be preempted.
	callValues = 1 << 18
	// Prefetches run this many coordinates ahead, which covers a miss to memory at
	// the full bandwidth, but at most aheadRows rows.
	aheadValues = 1536
	aheadRows   = 96
)

func (q *Query) ahead() int { return min(aheadValues/q.dim+2, aheadRows) }

// Measure appends a hit for each of rows whose sum is at most bound, in their
// order. The vectors lie back to back, with Slack, and hold every row.
func (q *Query) Measure(dst []Hit, rows []uint32, vectors []float32, bound float32) []Hit {
	table.PrefetchRows(vectors, q.dim, rows[:min(len(rows), q.ahead())]) // those that the kernel starts ahead of
	for len(rows) > 0 {
		batch := rows[:min(len(rows), callValues/len(q.padded)+1)]
		rows = rows[len(batch):]
		dst = slices.Grow(dst, len(batch))
		dst = dst[:len(dst)+q.measure(dst[len(dst):cap(dst)], batch, vectors, bound)]
	}
	return dst
}

func (q *Query) measure(dst []Hit, rows []uint32, vectors []float32, bound float32) int {
	out, base, query, scales := &dst[0], &vectors[0], &q.padded[0], &q.scales[0]
	ahead, limit := q.ahead(), int(math.Float32bits(bound))
	switch {
	case backend.IsAVX512() && q.norm == L2:
		return measureL2AVX512(out, rows, base, query, scales, q.dim, ahead, limit)
	case backend.IsAVX512() && q.norm == L1:
		return measureL1AVX512(out, rows, base, query, scales, q.dim, ahead, limit)
	case backend.IsAVX512():
		return measureMaxAVX512(out, rows, base, query, scales, q.dim, ahead, limit)
	case backend.IsAVX2() && q.norm == L2:
		return measureL2AVX2(out, rows, base, query, scales, q.dim, ahead, limit)
	case backend.IsAVX2() && q.norm == L1:
		return measureL1AVX2(out, rows, base, query, scales, q.dim, ahead, limit)
	case backend.IsAVX2():
		return measureMaxAVX2(out, rows, base, query, scales, q.dim, ahead, limit)
	case backend.IsNEON() && q.norm == L2:
		return measureL2NEON(out, rows, base, query, scales, q.dim, ahead, limit)
	case backend.IsNEON() && q.norm == L1:
		return measureL1NEON(out, rows, base, query, scales, q.dim, ahead, limit)
	case backend.IsNEON():
		return measureMaxNEON(out, rows, base, query, scales, q.dim, ahead, limit)
	}
	return q.measureGo(dst, rows, vectors, bound)
}

func (q *Query) measureGo(dst []Hit, rows []uint32, vectors []float32, bound float32) (n int) {
	query, scale := q.Vector(), q.scales[0]
	for _, row := range rows {
		var sum float32
		switch vector := vectors[int(row)*q.dim:][:len(query)]; q.norm {
		case L2:
			var sums [lanes]float32
			for i, x := range vector {
				term := (x - query[i]) * scale
				sums[i%lanes] += float32(term * term)
			}
			sum = fold(&sums)
		case L1:
			var sums [lanes]float32
			for i, x := range vector {
				sums[i%lanes] += math.Float32frombits(magnitudeBits((x - query[i]) * scale))
			}
			sum = fold(&sums)
		case Max:
			var largest uint32
			for i, x := range vector {
				largest = max(largest, magnitudeBits((x-query[i])*scale))
			}
			sum = math.Float32frombits(largest)
		}
		if sum <= bound {
			dst[n] = Hit(math.Float32bits(sum))<<32 | Hit(row)
			n++
		}
	}
	return n
}

func magnitudeBits(x float32) uint32 { return math.Float32bits(x) &^ (1 << 31) }

func fold(s *[lanes]float32) float32 {
	quarter := func(i int) float32 { return (s[i] + s[i+8]) + (s[i+4] + s[i+12]) }
	return (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}
