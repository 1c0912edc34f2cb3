package heads

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
)

// MaxDim is the most coordinates of a vector.
const MaxDim = 1 << 16

// A Metric is what a set is searched by.
type Metric uint8

// The metrics. The vectors of both must be finite, and those of Cosine must not be zero.
const (
	Cosine Metric = iota
	Euclidean
)

// Vectors are rows of Dim values, each of which starts Stride values after the one before.
type Vectors struct {
	Values      []float32
	Dim, Stride int
}

// Rows returns the number of vectors.
func (v Vectors) Rows() int { return len(v.Values) / v.Stride }

// Row returns a view of one vector.
func (v Vectors) Row(row int) []float32 { return v.Values[row*v.Stride:][:v.Dim] }

func (v Vectors) prefetch(row int) { simd.Prefetch(v.Row(row)) }

// SquaredLength is finite unless a coordinate is not, and zero only for a zero vector.
func SquaredLength(vector []float32) float64 {
	_, squares := simd.Products(vector, vector)
	return squares
}

// Similarity returns the cosine of two vectors of one length, in float64. It is symmetric, within
// [−1, 1], exactly 1 for equal vectors, and has the same bits on every platform.
func Similarity(a, b []float32) float64 { return similarity(a, SquaredLength(a), b) }

// similarity neither overflows nor underflows, as the squared lengths are between 2⁻²⁹⁸ and 2²⁷².
// The rounded root of a rounded square is the number itself, so equal vectors have 1.
func similarity(a []float32, aa float64, b []float32) float64 {
	ab, bb := simd.Products(a, b)
	return min(max(ab/math.Sqrt(aa*bb), -1), 1)
}

// chord returns a distance that no two unit vectors exceed whose Similarity reaches a threshold.
func chord(threshold float64) float64 {
	if threshold <= -1 {
		return math.Inf(1)
	}
	return math.Sqrt(2 - 2*min(threshold, 1) + 0x1p-34)
}
