package gf2

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"
	"unsafe"

	"github.com/coverlsh/coverlsh/bench/internal/backends"
	"github.com/coverlsh/coverlsh/bench/internal/turns"
	"github.com/coverlsh/coverlsh/gf2"
)

// batch is the number of vectors in a call to MulVecBatch.
const batch = 4096

// A shape is that of an operation's first operand.
type shape struct{ rows, cols int }

func squares(sizes ...int) (shapes []shape) {
	for _, n := range sizes {
		shapes = append(shapes, shape{n, n})
	}
	return shapes
}

// A problem is an operation on given operands. Vectors are the rows of b and dst.
type problem struct {
	dst, a, b *gf2.Matrix
	run       func()
}

var operations = []struct {
	name   string
	shapes []shape
	pose   func(testing.TB, shape) problem
}{
	{"MulVec", []shape{{256, 11}, {64, 64}, {64, 256}, {166, 166}, {881, 881}, {1024, 1024}, {64, 65536}, {4096, 4096}}, poseMulVec},
	{"MulVecBatch", []shape{{64, 256}, {256, 256}, {1024, 1024}}, poseMulVecBatch},
	{"Mul", squares(64, 256, 881, 1024, 4096), poseMul},
	{"Transpose", squares(64, 1024, 4096), poseTranspose},
	{"Echelon", squares(64, 256, 1024, 4096), poseEchelon},
	{"Rank", squares(64, 1024, 4096), poseRank},
	{"Inverse", squares(1024, 4096), poseInverse},
	{"Solve", squares(1024, 4096), poseSolve},
	{"Factor", squares(1024, 4096), poseFactor},
	{"Columns", squares(1024, 4096), poseColumns},
}

// benchmarkPeer is set in builds that have M4RI.
var benchmarkPeer func(b *testing.B, op string, p problem)

func BenchmarkGF2(b *testing.B) {
	for _, o := range operations {
		for _, s := range o.shapes {
			b.Run(fmt.Sprintf("op=%s/size=%dx%d", o.name, s.rows, s.cols), func(b *testing.B) {
				p := o.pose(b, s)
				backends.LowestFirst(b, func(b *testing.B) {
					for b.Loop() {
						p.run()
					}
				})
				if benchmarkPeer != nil {
					benchmarkPeer(b, o.name, p)
				}
			})
		}
	}
}

// BenchmarkFactors takes turns between a solve and a product with the same matrix. If its
// rows are dependent, the solve must also check its result.
func BenchmarkFactors(b *testing.B) {
	for _, op := range []string{"SolveVec", "SolveVecDependentRows"} {
		for _, n := range []int{1024, 4096} {
			b.Run(fmt.Sprintf("op=%s/size=%dx%d", op, n, n), func(b *testing.B) {
				a := invertible(n)
				var wantErr error
				if op == "SolveVecDependentRows" {
					copy(a.Row(0), a.Row(1))
					wantErr = gf2.ErrSingular
				}
				factors := a.Factor()
				x := gf2.Random(1, n, 1).Row(0)
				right := make([]uint64, len(x))
				a.MulVec(right, x)
				if err := factors.SolveVec(x, right); !errors.Is(err, wantErr) {
					b.Fatal(err)
				}
				const calls = 16
				solves := turns.Warm(func() {
					for range calls {
						_ = factors.SolveVec(x, right) // checked above
					}
				})
				products := turns.Warm(func() {
					for range calls {
						a.MulVec(right, x)
					}
				})
				backends.LowestFirst(b, func(b *testing.B) { turns.Alternate(b, 5, calls, solves, products, "MulVec") })
			})
		}
	}
}

func poseMulVec(_ testing.TB, s shape) problem {
	dst, a, b := gf2.New(1, s.rows), gf2.Random(s.rows, s.cols, 1), gf2.Random(1, s.cols, 2)
	out, in := dst.Row(0), b.Row(0)
	return problem{dst, a, b, func() { a.MulVec(out, in) }}
}

func poseMulVecBatch(_ testing.TB, s shape) problem {
	dst, a, b := gf2.New(batch, s.rows), gf2.Random(s.rows, s.cols, 1), gf2.Random(batch, s.cols, 2)
	out, in := allRows(dst), allRows(b)
	return problem{dst, a, b, func() { a.MulVecBatch(out, in) }}
}

// allRows returns a view of a matrix of batch rows, which lie back to back.
func allRows(m *gf2.Matrix) []uint64 { return unsafe.Slice(&m.Row(0)[0], batch*len(m.Row(0))) }

func poseMul(_ testing.TB, s shape) problem {
	dst, a, b := gf2.New(s.rows, s.cols), gf2.Random(s.rows, s.cols, 1), gf2.Random(s.cols, s.cols, 2)
	return problem{dst, a, b, func() { dst.Mul(a, b) }}
}

func poseTranspose(_ testing.TB, s shape) problem {
	dst, a := gf2.New(s.cols, s.rows), gf2.Random(s.rows, s.cols, 1)
	return problem{dst: dst, a: a, run: func() { dst.Transpose(a) }}
}

func poseEchelon(_ testing.TB, s shape) problem {
	dst, a := gf2.New(s.rows, s.cols), gf2.Random(s.rows, s.cols, 1)
	return problem{dst: dst, a: a, run: func() { dst.Echelon(a) }}
}

func poseRank(t testing.TB, s shape) problem {
	p := poseEchelon(t, s)
	p.run = func() { p.a.Rank() }
	return p
}

func poseInverse(t testing.TB, s shape) problem {
	dst, a := gf2.New(s.rows, s.cols), invertible(s.rows)
	return problem{dst: dst, a: a, run: func() { succeed(t, dst.Inverse(a)) }}
}

// poseSolve has 64 right-hand sides.
func poseSolve(t testing.TB, s shape) problem {
	dst, a, b := gf2.New(s.cols, 64), invertible(s.rows), gf2.Random(s.rows, 64, 1<<32)
	return problem{dst, a, b, func() { succeed(t, dst.Solve(a, b)) }}
}

func poseFactor(_ testing.TB, s shape) problem {
	a := invertible(s.rows)
	return problem{a: a, run: func() { a.Factor() }}
}

// poseColumns shuffles all columns.
func poseColumns(_ testing.TB, s shape) problem {
	dst, a := gf2.New(s.rows, s.cols), gf2.Random(s.rows, s.cols, 1)
	order := rand.New(rand.NewPCG(1, 1)).Perm(s.cols)
	return problem{dst: dst, a: a, run: func() { dst.Columns(a, order) }}
}

func invertible(n int) *gf2.Matrix {
	for seed := uint64(0); ; seed++ {
		if m := gf2.Random(n, n, seed); m.Rank() == n {
			return m
		}
	}
}

func succeed(t testing.TB, err error) {
	if err != nil {
		t.Error(err)
	}
}
