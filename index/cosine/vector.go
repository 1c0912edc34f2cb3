package cosine

import (
	"fmt"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads"
)

// Similarity returns the cosine of the angle between two vectors, from −1 to 1, exactly as an index
// reports it. It is the same in either order, and 1 for equal vectors.
func Similarity(a, b []float32) (float64, error) {
	if len(a) != len(b) {
		return 0, fmt.Errorf("%w: one vector has %d coordinates, and the other %d", ErrLength, len(a), len(b))
	}
	if !hasDirection(a) {
		return 0, valueError(a, "the first vector")
	}
	if !hasDirection(b) {
		return 0, valueError(b, "the second vector")
	}
	return heads.Similarity(a, b), nil
}

// hasDirection reports whether a vector is finite and not zero.
func hasDirection(vector []float32) bool {
	squared := heads.SquaredLength(vector)
	return squared > 0 && squared <= math.MaxFloat64
}

// valueError says why a vector has no direction.
func valueError(vector []float32, name string) error {
	for i, x := range vector {
		if math.IsNaN(float64(x)) || math.IsInf(float64(x), 0) {
			return fmt.Errorf("%w: coordinate %d of %s is %v; give finite numbers", ErrValue, i, name, x)
		}
	}
	return fmt.Errorf("%w: %s is zero, and so has no direction; leave it out", ErrValue, name)
}

// checkVector validates one vector, which an error calls by the given name.
func checkVector(vector []float32, dim int, name string) error {
	if len(vector) != dim {
		return fmt.Errorf("%w: %s has %d coordinates, but Dim is %d", ErrLength, name, len(vector), dim)
	}
	if !hasDirection(vector) {
		return valueError(vector, name)
	}
	return nil
}

// checkItem is checkVector for a vector that is offered under an id.
func checkItem(id uint64, vector []float32, dim int) error {
	if len(vector) == dim && hasDirection(vector) {
		return nil
	}
	return checkVector(vector, dim, fmt.Sprint("the vector of id ", id))
}

// asVectors checks that some values are whole vectors. An error calls one by the given noun.
func asVectors(values []float32, dim int, noun string) (heads.Vectors, error) {
	if rest := len(values) % dim; rest != 0 {
		return heads.Vectors{}, fmt.Errorf("%w: %s %d has only %d coordinates, but Dim is %d", ErrLength, noun, len(values)/dim, rest, dim)
	}
	return heads.Vectors{Values: values, Dim: dim, Stride: dim}, nil
}

// checkRow validates one of the caller's vectors.
func checkRow(vectors heads.Vectors, row int, noun string) error {
	if hasDirection(vectors.Row(row)) {
		return nil
	}
	return valueError(vectors.Row(row), fmt.Sprint(noun, " ", row))
}
