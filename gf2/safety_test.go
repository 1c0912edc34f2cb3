package gf2

import (
	"fmt"
	"math/bits"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// A fence lends copies of words that touch a guard page.
type fence []uint64

func newFence(t *testing.T, words int) fence { return backendtest.Guarded[uint64](t, words) }

// places is the number of ways to put words in a fence: at each alignment from
// its start, and against its end.
const places = lineWords + 1

func (f fence) put(words []uint64, place int) []uint64 {
	if place == places-1 {
		place = len(f) - len(words)
	}
	return f[place:][:copy(f[place:], words)]
}

func TestMulVecStaysInBounds(t *testing.T) {
	rowFence, inFence, outFence := newFence(t, 4096), newFence(t, 64), newFence(t, 64)
	backendtest.Each(t, func(t *testing.T) {
		for words := 1; words <= 34; words++ {
			for _, rows := range []int{1, 8, 63, 64, 72} {
				m, v := Random(rows, 64*words, 1), Random(1, 64*words, 2).words
				want := naiveMulVec(m, v)
				for place := range places {
					fenced, dst := view(rows, m.cols, rowFence.put(m.words, place)), outFence.put(dirty(1, rows).words, place)
					fenced.MulVec(dst, inFence.put(v, place))
					expect(t, fmt.Sprint(m.shape(), " at ", place), dst, want)
				}
			}
		}
	})
}

// The other kernels see only scratch memory, so they are fenced directly.
func TestStripKernelsStayInBounds(t *testing.T) {
	const rows, tableWords = 3 * groupRows, tableLines * lineWords
	tableFence, panelFence, sumFence, pickFence := newFence(t, tableWords+lineWords), newFence(t, 1024), newFence(t, 512), newFence(t, 64)
	rng := newRand()
	g, h, sum := randomGrid(rng, rows, 64), randomGrid(rng, 64, 512), randomGrid(rng, rows, 512)
	product := g.mul(h)
	for i, row := range sum.bits {
		addBytes(product.bits[i], row)
	}
	square := randomGrid(rng, 64, 64)
	blocks := newGrid(64, 512, func(i, j int) byte { return h.bits[j%64][j-j%64+i] })
	backendtest.Each(t, func(t *testing.T) {
		for place := range places {
			tb := (*table)(unsafe.Pointer(&tableFence.put(dirty(tableLines, 512).words, place)[0]))
			words := panelFence.put(h.words(0), place)
			p := (*panel)(unsafe.Pointer(&words[0]))
			tb.fill(p)
			for n := groupRows; n <= rows; n += groupRows {
				got := sumFence.put(sum.words(0)[:n*lineWords], place)
				tb.apply(unsafe.Slice((*line)(unsafe.Pointer(&got[0])), n), pickFence.put(g.words(0)[:n], place))
				expect(t, fmt.Sprint(n, " rows at ", place), got, product.words(0)[:n*lineWords])
			}
			narrow, picks := sumFence.put(make([]uint64, rows), place), pickFence.put(g.words(0), place)
			addBlockProducts(narrow, picks, (*block)(tableFence.put(square.words(0), place)), new(byteTable))
			expect(t, fmt.Sprint("one word a row at ", place), narrow, g.mul(square).words(0))

			transposePanel(p)
			expect(t, fmt.Sprint("blocks at ", place), words, blocks.words(0))

			words = sumFence.put(square.words(0), place)
			transposeBlock((*block)(words))
			expect(t, fmt.Sprint("one block at ", place), words, square.transpose().words(0))
		}
	})
}

func TestBasisStaysInBounds(t *testing.T) {
	const size = int(unsafe.Sizeof(basis{}) / 8)
	f := newFence(t, size+lineWords)
	backendtest.Each(t, func(t *testing.T) {
		for place := range places {
			b := (*basis)(unsafe.Pointer(&f.put(make([]uint64, size), place)[0]))
			for _, word := range invertible(64).words {
				b.insert(word)
			}
			expect(t, fmt.Sprint("at ", place), b.words[:], Identity(64).words)
		}
	})
}

// TestLongCallLetsTheWorldStop stops the world, as a collection does, and looks
// whether a call was then half done. One long call into assembly never would be.
// Every other kernel is given at most a band or a chunk of a strip.
func TestLongCallLetsTheWorldStop(t *testing.T) {
	if testing.Short() || runtime.GOOS != "linux" || bits.UintSize < 64 {
		t.Skip("needs 256 MiB of untouched pages")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	const rows, cols, attempts = 1 << 21, 1 << 10, 500
	m := view(rows, cols, backendtest.Guarded[uint64](t, rows/64*cols))
	dst := backendtest.Guarded[uint64](t, rows/64)[:rows/64] // out of the race detector's sight
	backendtest.Each(t, func(t *testing.T) {
		for range attempts {
			early, late := &dst[0], &dst[len(dst)-2]
			*early, *late = 1, 1
			done := make(chan struct{})
			go func() {
				defer close(done)
				m.MulVec(dst, make([]uint64, m.stride))
			}()
			for atomic.LoadUint64(early) != 0 {
				runtime.Gosched()
			}
			runtime.ReadMemStats(new(runtime.MemStats))
			halfDone := atomic.LoadUint64(late) != 0
			if <-done; halfDone {
				return
			}
		}
		t.Error("the world never stopped during the call")
	})
}

func TestNothingAllocates(t *testing.T) {
	const n, words = 330, 6
	a, m := invertible(n), New(n, n)
	calls := map[string]func(){
		"MulVec": func() {
			var dst, v [words]uint64 // would be allocated if they escaped
			a.MulVec(dst[:], v[:])
		},
	}
	// The race detector makes pools forget at random.
	if info, ok := debug.ReadBuildInfo(); !ok || !slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		calls["vectors"] = func() {
			var vs [minBatch * words]uint64
			a.MulVec(vs[:words], vs[:words])
			a.MulVecBatch(vs[:], vs[:])
			_ = a.SolveVec(vs[:words], vs[:words])
		}
		regular, deficient := a.Factor(), New(n, n).Factor()
		calls["Factors.SolveVec"] = func() {
			var dst, b [words]uint64
			_ = deficient.SolveVec(dst[:], b[:])
			b[0] = 1
			_ = deficient.SolveVec(dst[:], b[:])
			_ = regular.SolveVec(b[:], b[:])
		}
		order := newRand().Perm(n)
		calls["Columns"] = func() { m.Columns(m, order) }
		calls["Add"] = func() { m.Add(m, a) }
		calls["Mul"] = func() { m.Mul(m, a) }
		calls["Transpose"] = func() { m.Transpose(m) }
		calls["Rank"] = func() { a.Rank() }
		calls["Echelon"] = func() { m.Echelon(a) }
		calls["Solve"] = func() { _ = m.Solve(a, m) }
		calls["Inverse"] = func() { _ = m.Inverse(a) }
	}
	backendtest.Each(t, func(t *testing.T) {
		for name, call := range calls {
			if allocs := testing.AllocsPerRun(3, call); allocs != 0 {
				t.Errorf("%s allocates %v times a call", name, allocs)
			}
		}
	})
}

func TestConcurrentReads(t *testing.T) {
	const n = 200
	a := invertible(n)
	halfRank := a.Clone()
	clear(halfRank.words[:n/2*a.stride])
	factors := []*Factors{a.Factor(), halfRank.Factor()}
	everything := func() []uint64 {
		product, transposed, inverse, vs := New(n, n), New(n, n), New(n, n), New(n, n)
		product.Mul(a, a)
		transposed.Transpose(a)
		a.MulVecBatch(vs.words, a.words)
		a.MulVec(vs.Row(0), a.Row(1))
		for i, f := range factors {
			_ = f.SolveVec(vs.Row(1+i), Identity(n).Row(n-1)) // the solutions are compared
		}
		if err := inverse.Inverse(a); err != nil {
			t.Error(err)
		}
		return slices.Concat(product.words, transposed.words, inverse.words, vs.words, []uint64{uint64(a.Rank())})
	}
	backendtest.Each(t, func(t *testing.T) {
		want := everything()
		var group sync.WaitGroup
		for range 4 {
			group.Add(1)
			go func() {
				defer group.Done()
				for range 3 {
					if !slices.Equal(everything(), want) {
						t.Error("a concurrent call gave another result")
					}
				}
			}()
		}
		group.Wait()
	})
}
