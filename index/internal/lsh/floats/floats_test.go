package floats

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// atEdge returns n random values against the guard page before or after buffer.
func atEdge(random *rand.Rand, buffer []float32, n int, end bool) []float32 {
	values := buffer[:n:n]
	if end {
		values = buffer[len(buffer)-n:]
	}
	for i := range values {
		values[i] = float32(random.NormFloat64())
	}
	return values
}

// A float64 holds the product of two float32s, and rounds their sum harmlessly,
// so these are the float32 operations with no chance of fusing.
func times(a, b float32) float32 { return float32(float64(a) * float64(b)) }
func plus(a, b float32) float32  { return float32(float64(a) + float64(b)) }

func TestProjectGivesTheSameBitsEverywhere(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 1))
		in, out, panels := backendtest.Guarded[float32](t, 64), backendtest.Guarded[float32](t, 192), backendtest.Guarded[float32](t, 64*192)
		for dim := 1; dim <= 64; dim++ {
			columns, end := 1+random.IntN(192), dim%2 == 0
			var entries []float32
			m := NewMatrix(dim, columns, func() float32 {
				entries = append(entries, float32(random.NormFloat64()))
				return entries[len(entries)-1]
			})
			guarded := atEdge(random, panels, len(m.panels), end)
			m.panels = guarded[:copy(guarded, m.panels)]
			first := random.IntN(columns) / PanelColumns * PanelColumns
			vector, got := atEdge(random, in, dim, end), atEdge(random, out, Padded(columns)-first, end)
			m.Project(got, vector, first)
			for column := first; column < columns; column++ {
				var want float32
				for i, x := range vector {
					want = plus(want, times(x, entries[column*dim+i]))
				}
				if got[column-first] != want || m.At(dim-1, column) != entries[column*dim+dim-1] {
					t.Fatalf("dim %d, column %d: got %v, want %v", dim, column, got[column-first], want)
				}
			}
		}
	})
}

func naiveSum(a, b []float32, norm Norm, scale float32) float32 {
	combine := plus
	if norm == Max {
		combine = func(a, b float32) float32 { return max(a, b) }
	}
	sums := make([]float32, 16)
	for i := range a {
		term := times(float32(math.Abs(float64(plus(a[i], -b[i])))), scale)
		if norm == L2 {
			term = times(term, term)
		}
		sums[i%16] = combine(sums[i%16], term)
	}
	for half := 8; half > 0; half /= 2 {
		for i := range half {
			sums[i] = combine(sums[i], sums[i+half])
		}
	}
	return sums[0]
}

func TestMeasureGivesTheSameBitsEverywhere(t *testing.T) {
	const count, maxDim = 40, 100
	backendtest.Each(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(2, 2))
		store, padded := backendtest.Guarded[float32](t, count*maxDim+Slack), backendtest.Guarded[float32](t, maxDim+Slack)
		rowBuffer, hitBuffer := backendtest.Guarded[uint32](t, count), backendtest.Guarded[Hit](t, count)
		for i := range 3 * maxDim {
			dim, norm, end := i/3+1, Norm(i%3), random.IntN(2) == 0
			vectors, query := atEdge(random, store, count*dim+Slack, end), atEdge(random, make([]float32, dim), dim, end)
			vectors[random.IntN(len(vectors))] = -math.MaxFloat32
			rows := rowBuffer[len(rowBuffer)-1-random.IntN(count):]
			for j := range rows {
				rows[j] = uint32(random.IntN(count))
			}
			rows[0], rows[len(rows)-1] = 0, count-1
			scale := []float32{1, 4, 0x1p-70}[random.IntN(3)]
			bound := naiveSum(vectors[:dim], query, norm, scale)
			var want []Hit
			for _, row := range rows {
				if sum := naiveSum(vectors[int(row)*dim:][:dim], query, norm, scale); sum <= bound {
					want = append(want, Hit(math.Float32bits(sum))<<32|Hit(row))
				}
			}
			q := Query{padded: atEdge(random, padded, (dim+15)/16*16, end)}
			q.Set(query, norm, scale)
			if got := q.Measure(hitBuffer[len(hitBuffer)-len(rows):][:0], rows, vectors, bound); !slices.Equal(got, want) {
				t.Fatalf("dim %d, norm %d: got %x, want %x", dim, norm, got, want)
			}
		}
	})
}

func TestMeasureSpansCalls(t *testing.T) {
	const dim = 5000
	vectors, rows := make([]float32, 2*dim+Slack), make([]uint32, 3*callValues/dim)
	vectors[2*dim-1] = 3
	for i := range rows {
		rows[i] = uint32(i % 2)
	}
	var q Query
	q.Set(vectors[:dim], L2, 1)
	hits := q.Measure(nil, rows, vectors, 9)
	if len(hits) != len(rows) {
		t.Fatalf("%d hits for %d rows", len(hits), len(rows))
	}
	for i, h := range hits {
		if h.Row() != i%2 || h.Sum() != float32(i%2*9) {
			t.Fatalf("hit %d is row %d with sum %v", i, h.Row(), h.Sum())
		}
	}
}
