package pstable

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/index/internal/lsh/floats"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectorstore"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A family is the hashes of some tables, on vectors in the store's frame. Column
// j of directions is g/w, and shifts[j] is u/w plus origin.
type family struct {
	hashes     int // a table
	directions *floats.Matrix
	shifts     []float64
}

// origin makes every shifted projection positive, so that truncation is the floor.
// The frame keeps projections below 2^19·√Dim·|g| widths.
const origin = 1 << 32

func familyBytes(dim, columns int) int64 { return floats.MatrixBytes(dim, columns) + 8*int64(columns) }

func newFamily(dim, tables, hashes int, width float64, random *splitmix.Source) family {
	f := family{hashes: hashes, shifts: make([]float64, tables*hashes)}
	f.directions = floats.NewMatrix(dim, len(f.shifts), func() float32 { return draw.Normal(random) / float32(width) })
	for j := range f.shifts {
		f.shifts[j] = origin + random.Float64()
	}
	return f
}

// hash fills dst with the query's hashes in the tables from first on.
func (f *family) hash(dst []uint64, q *vectorstore.Search, first int) {
	column := first * f.hashes
	skipped := column % floats.PanelColumns
	q.Projections = memory.Resize(q.Projections, floats.Padded(skipped+len(dst)*f.hashes))
	f.directions.Project(q.Projections, q.Framed, column-skipped)
	for i := range dst {
		shifts := f.shifts[column+i*f.hashes:][:f.hashes]
		var hash uint64
		for j, projection := range q.Projections[skipped+i*f.hashes:][:len(shifts)] {
			hash = hashtables.Absorb(hash, uint64(int64(float64(projection)+shifts[j])))
		}
		dst[i] = splitmix.Mix(hash)
	}
}

// collision returns the chance that one hash is equal for two vectors, given the
// width over their distance. Their projections differ by the distance times a
// standard normal z, and a shift then parts them with probability min(|z|/ratio, 1).
// That makes it
//
//	erf(ratio/√2) − √(2/π)·(1 − exp(−ratio²/2))/ratio
//
// whose power series is the same on every platform, and right to 10^-10.
func collision(ratio float64) (p float64) {
	const mean = math.Sqrt2 / math.SqrtPi // of |z|
	if ratio > 6 {
		return 1 - mean/ratio
	}
	for n, term := 0, float64(mean*ratio); math.Abs(term) > 1e-17*p; n++ {
		p += term / float64((2*n+1)*(2*n+2))
		term *= -ratio * ratio / float64(2*n+2)
	}
	return p
}
