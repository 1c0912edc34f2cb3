package gf2

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"testing"
)

func TestFactors(t *testing.T) {
	rng := newRand()
	outcomes := map[error]int{}
	for g := range systems() {
		rows := len(g.bits)
		_, wantPivots := g.echelon()
		// The first right-hand side has a solution. The second is one bit away, and may have none.
		for _, flip := range []byte{0, 1} {
			right := g.mul(randomGrid(rng, g.cols, 1))
			if rows > 0 {
				right.bits[rng.IntN(rows)][0] ^= flip
			}
			solution, wantErr := g.solve(right)
			outcomes[wantErr]++
			want := dirty(1, g.cols).words
			if !errors.Is(wantErr, ErrInconsistent) {
				want = newGrid(1, g.cols, func(_, j int) byte { return byte(solution[j]) }).words(0)
			}
			onEach(func(name string) {
				name += " " + g.String()
				a := g.matrix()
				f := a.Factor()
				expect(t, name+" after Factor", a.words, g.words(1))
				clear(a.words)
				if f.Rank() != len(wantPivots) || !slices.Equal(f.Pivots(), wantPivots) {
					t.Fatalf("%s: rank %d with pivots %v, want %v", name, f.Rank(), f.Pivots(), wantPivots)
				}
				got := dirty(1, g.cols).words
				if err := f.SolveVec(got, right.transpose().words(1)); !errors.Is(err, wantErr) {
					t.Fatalf("%s: got %v, want %v", name, err, wantErr)
				}
				expect(t, name, got, want)
			})
		}
	}
	if len(outcomes) != 3 {
		t.Errorf("the systems do not cover every outcome: %v", outcomes)
	}
}

func TestFactorsSolveInPlace(t *testing.T) {
	const n = 130
	regular := invertible(n)
	singular := regular.Clone()
	copy(singular.Row(0), singular.Row(1))
	for _, a := range []*Matrix{regular, singular} {
		b := make([]uint64, a.stride)
		a.MulVec(b, Random(1, n, 1).words)
		want := make([]uint64, a.stride)
		wantErr := a.SolveVec(want, b)
		if err := a.Factor().SolveVec(b, b); fmt.Sprint(err) != fmt.Sprint(wantErr) {
			t.Errorf("got %v, want %v", err, wantErr)
		}
		expect(t, "the solution", b, want)
	}
}

func TestPivotsAreACopy(t *testing.T) {
	f := Identity(3).Factor()
	f.Pivots()[0] = 7
	if got := f.Pivots(); !slices.Equal(got, []int{0, 1, 2}) {
		t.Errorf("got %v", got)
	}
}

func TestZeroFactors(t *testing.T) {
	var f Factors
	if f.Rank() != 0 || len(f.Pivots()) != 0 || f.SolveVec(nil, nil) != nil {
		t.Error("the zero value is not that of the 0×0 matrix")
	}
}

// allocatedBy returns the bytes that a call allocates.
func allocatedBy(call func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	call()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestFactorOfALongMatrixNeedsLittleMemory(t *testing.T) {
	const long = 1 << 16 // a square of this size takes 64 times the limit
	for _, a := range []*Matrix{Random(long, 64, 1), Random(64, long, 1)} {
		limit := uint64(16 * 8 * len(a.words))
		if got := allocatedBy(func() { a.Factor() }); got > limit {
			t.Errorf("%s: allocated %d bytes, want at most %d", a.shape(), got, limit)
		}
	}
}
