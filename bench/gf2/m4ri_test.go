//go:build m4ri

package gf2

import (
	"math"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/gf2"
)

func init() { benchmarkPeer = benchmarkM4RI }

// withoutPeer reports whether M4RI has no routine with the result of an operation.
func withoutPeer(op string) bool { return op == "Factor" || op == "Columns" }

// calls returns every way in which M4RI can solve p. Operands that it needs
// transposed are transposed for it beforehand.
func calls(t testing.TB, op string, p problem) (all []*call) {
	add := func(a, b *gf2.Matrix, routines ...routine) {
		for _, r := range routines {
			for _, setting := range r.settings {
				c := newCall(r, setting, p.dst, a, b)
				c.reduce = op != "Rank"
				t.Cleanup(c.free)
				all = append(all, c)
			}
		}
	}
	switch op {
	case "MulVec", "MulVecBatch":
		rows, cols := p.a.Dims()
		transposed := gf2.New(cols, rows)
		transposed.Transpose(p.a)
		add(p.b, transposed, rowSums, russians)
		add(p.b, p.a, dotProducts)
	case "Mul":
		add(p.a, p.b, russians, strassen)
	case "Transpose":
		add(p.a, p.a, transpose)
	case "Echelon", "Rank":
		add(p.a, p.a, eliminations...)
	case "Inverse":
		rows, _ := p.a.Dims()
		add(p.a, gf2.Identity(rows), invert, solve)
	case "Solve":
		add(p.a, p.b, solve)
	default:
		t.Fatalf("no M4RI routine for %s", op)
	}
	return all
}

// check runs each call once, and compares its result with the library's.
func check(t testing.TB, p problem, all []*call) {
	p.run()
	for _, c := range all {
		rank := c.repeat(1)
		if c.reduce && !c.result().Equal(p.dst) || !c.reduce && rank != p.a.Rank() {
			t.Fatalf("the result differs from that of %v", c)
		}
	}
}

// fastest times the calls in turns, and drops those that are far behind.
func fastest(all []*call) (best *call) {
	const rounds, turn = 3, 2 * time.Millisecond
	bestTime, times := time.Duration(math.MaxInt64), map[*call]time.Duration{}
	for range rounds {
		for _, c := range all {
			if times[c]/3*2 > bestTime {
				continue
			}
			start, count := time.Now(), 0
			for n := 1; count == 0 || time.Since(start) < turn; n *= 2 {
				c.repeat(n)
				count += n
			}
			if times[c] = time.Since(start) / time.Duration(count); times[c] < bestTime {
				best, bestTime = c, times[c]
			}
		}
	}
	return best
}

func benchmarkM4RI(parent *testing.B, op string, p problem) {
	if withoutPeer(op) {
		return
	}
	var best *call
	parent.Run("impl=m4ri", func(b *testing.B) {
		if best == nil {
			all := calls(parent, op, p) // which outlive this run
			check(b, p, all)
			best = fastest(all)
			if testing.Verbose() {
				b.Log(best)
			}
		}
		b.ResetTimer()
		best.repeat(b.N)
	})
}

func TestSameResultsAsM4RI(t *testing.T) {
	for _, o := range operations {
		if withoutPeer(o.name) {
			continue
		}
		t.Run(o.name, func(t *testing.T) {
			for _, n := range []int{64, 333, 1024} {
				p := o.pose(t, shape{n, n})
				check(t, p, calls(t, o.name, p))
			}
		})
	}
}
