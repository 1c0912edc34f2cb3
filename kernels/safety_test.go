package kernels

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// The arrays are local, so one that escaped would count as an allocation. Each
// destination has no more room than its longest results take.
func TestNothingAllocatesOrEscapes(t *testing.T) {
	const n = 2 * rowsForEachHeapEntry
	lists := make([][]Match, laneCount)
	for i := range lists {
		lists[i] = make([]Match, laneCount)
	}
	backendtest.Each(t, func(t *testing.T) {
		allocations := testing.AllocsPerRun(2, func() {
			var (
				a, b    [n]uint64
				bytes   [n]byte
				counts  [n]uint32
				matches [n]Match
				floats  [n]float32
				listed  [n]uint32
			)
			for _, length := range []int{1, n} {
				x, y := a[:length], b[:length]
				_ = Popcount(x) + Hamming(x, y) + MaskedHamming(x, y, y) + AndCount(x, y) + OrCount(x, y) + XorCount(x, y) + AndNotCount(x, y)
				_ = PopcountBytes(bytes[:length]) + HammingBytes(bytes[:length], bytes[:length])
				And(x, x, y)
				Or(x, x, y)
				Xor(x, x, y)
				AndNot(x, x, y)
				AndEach(x, x, y[:1])
				_ = Intersect(x, [][]uint64{x, y}, [][]uint64{y}) + Union(nil, [][]uint64{x, y})
				var many [maxSetsInChunks + 1][]uint64
				many[0] = y
				_ = Union(x, many[:])
				PackSigns(x[:(length+63)/64], floats[:length])
				PackPlanes(x[:(length+63)/64], bytes[:length], 1)
				y[0] = 1
				_ = Select(y, 1) + len(Ones(counts[:0:1], y))
				y[0] = 0
			}
			for _, words := range []int{1, 4, 16, 128} {
				query, rows := a[:words], n/words
				Distances(counts[:rows], query, b[:])
				AndCounts(counts[:rows], query, b[:])
				DistancesAt(counts[:], query, b[:], listed[:])
				DistancesBytes(counts[:n/(words+2)], bytes[:words+2], bytes[:n-n%(words+2)])
				WeightedAndCounts(counts[:rows], a[:5*words], b[:], words)
				WeightedAndCountsAt(counts[:], a[:5*words], b[:], words, listed[:])
				MaskedDistances(counts[:rows], listed[:rows], query, query, b[:], b[:])
				Within(matches[:0:rows], query, b[:], 0)
				Nearest(matches[:0:2], query, b[:], 2)
				Nearest(matches[:0:12], query, b[:], 12)
				count := min(rows, laneCount)
				queries := a[:count*words]
				DistancesBatch(counts[:count*count], queries, queries, words)
				WithinBatch(lists, queries, queries, words, 0)
				NearestBatch(lists, queries, b[:], words, 2)
			}
		})
		if allocations != 0 {
			t.Errorf("%v allocations", allocations)
		}
	})
}

func TestBadArgumentsPanicBeforeTouchingMemory(t *testing.T) {
	x, counts := ones(40), make([]uint32, 40)
	zeros := make([]uint64, 40)
	a, b := x[:13], zeros[:17]
	for _, c := range []struct {
		call func()
		want string // words of the message
	}{
		{func() { Hamming(a, b) }, "Hamming 13 17"},
		{func() { MaskedHamming(a, b, a) }, "MaskedHamming 13 17"},
		{func() { MaskedHamming(a, a, b) }, "MaskedHamming mask 13 17"},
		{func() { AndCount(a, b) }, "AndCount 13 17"},
		{func() { OrCount(b, a) }, "OrCount 13 17"},
		{func() { XorCount(a, b) }, "XorCount 13 17"},
		{func() { AndNotCount(a, b) }, "AndNotCount 13 17"},
		{func() { HammingBytes(make([]byte, 13), make([]byte, 17)) }, "HammingBytes 13 17"},
		{func() { And(a, a, b) }, "And 13 17"},
		{func() { Or(b, a, a) }, "Or dst 13 17"},
		{func() { Xor(x[1:14], a, b[:13]) }, "Xor overlaps"},
		{func() { AndNot(a, a, x[12:25]) }, "AndNot overlaps"},
		{func() { AndEach(a, b, b[:1]) }, "AndEach 13 17"},
		{func() { AndEach(a, a, b[:4]) }, "AndEach 13 4"},
		{func() { AndEach(a, b[:13], a[12:]) }, "AndEach overlaps"},
		{func() { Distances(counts[:12], b[:1], a) }, "Distances 12 13"},
		{func() { Distances(counts[:3], b[:4], a) }, "Distances 13 4"},
		{func() { AndCounts(counts[:14], a[:1], a) }, "AndCounts 14 13"},
		{func() { Within(nil, b[:3], a, 1) }, "Within 13 3"},
		{func() { Within(nil, nil, a, 1) }, "Within 13 0"},
		{func() { Nearest(nil, b, a, 1) }, "Nearest 13 17"},
		{func() { DistancesBatch(counts[:25], b[:2], a, 1) }, "DistancesBatch 25 2 13"},
		{func() { WithinBatch(nil, a, b[:16], 2, 1) }, "WithinBatch queries 13 2"},
		{func() { WithinRadii(nil, a, b, 1, make([]int, 2)) }, "WithinRadii radii 2 13"},
		{func() { WithinBatch(nil, a, b, -4, 1) }, "WithinBatch -4"},
		{func() { NearestBatch(nil, a, b, 13, 1) }, "NearestBatch codes 17 13"},
		{func() { DistancesAt(counts[:2], b[:1], a, []uint32{0}) }, "DistancesAt dst rows 2 1"},
		{func() { DistancesAt(counts[:2], b[:1], a, []uint32{0, 13}) }, "DistancesAt rows[1] 13"},
		{func() { DistancesAt(counts[:2], b[:1], a, []uint32{0, 1 << 31}) }, "DistancesAt rows[1] 2147483648"},
		{func() { DistancesAt(counts[:1], b[:1], nil, []uint32{0}) }, "DistancesAt rows[0] 0"},
		{func() { DistancesAt(counts[:1], b[:4], a, []uint32{0}) }, "DistancesAt 13 4"},
		{func() { DistancesAt(counts[:8], b[:1], a, counts[:8]) }, "DistancesAt overlaps"},
		{func() { DistancesAt(counts[7:15], b[:1], a, counts[:8]) }, "DistancesAt overlaps"},
		{func() { DistancesBytes(counts[:3], make([]byte, 4), make([]byte, 13)) }, "DistancesBytes 13 4 bytes"},
		{func() { DistancesBytes(counts[:3], nil, make([]byte, 13)) }, "DistancesBytes 13 0 bytes"},
		{func() { DistancesBytes(counts[:3], make([]byte, 3), make([]byte, 12)) }, "DistancesBytes 3 4"},
		{func() { WeightedAndCounts(counts[:13], nil, a, 1) }, "WeightedAndCounts planes 0"},
		{func() { WeightedAndCounts(counts[:13], x[:9], a, 1) }, "WeightedAndCounts planes 9"},
		{func() { WeightedAndCounts(counts[:1], x[:14], a, 13) }, "WeightedAndCounts planes 14 13"},
		{func() { WeightedAndCounts(counts[:12], x[:4], a, 1) }, "WeightedAndCounts 12 13"},
		{func() { WeightedAndCounts(nil, x[:4], a, 0) }, "WeightedAndCounts 0"},
		{func() { WeightedAndCounts(nil, make([]uint64, 8*263173), nil, 263173) }, "WeightedAndCounts 8 263173 32"},
		{func() { WeightedAndCountsAt(counts[:2], x[:4], a, 1, []uint32{0, 13}) }, "WeightedAndCountsAt rows[1] 13"},
		{func() { WeightedAndCountsAt(counts[:13], x[:4], a, 1, nil) }, "WeightedAndCountsAt 13 0"},
		{func() { WeightedAndCountsAt(counts[:1], x[:9], a, 1, []uint32{0}) }, "WeightedAndCountsAt planes 9"},
		{func() { MaskedDistances(counts[:1], counts[1:2], a, b, a, a) }, "MaskedDistances queryMask 13 17"},
		{func() { MaskedDistances(counts[:1], counts[1:2], a, a, a, b) }, "MaskedDistances masks 13 17"},
		{func() { MaskedDistances(counts[:1], counts[1:3], a, a, a, a) }, "MaskedDistances compared 1 2"},
		{func() { MaskedDistances(counts[:2], counts[2:4], a, a, a, a) }, "MaskedDistances differing 2 1"},
		{func() { MaskedDistances(counts[:1], counts[1:2], a, a, b, b) }, "MaskedDistances 17 13"},
		{func() { MaskedDistances(counts[:1], counts[:1], a, a, a, a) }, "MaskedDistances overlaps"},
		{func() { PackSigns(a, make([]float32, 65)) }, "PackSigns 13 65 2"},
		{func() { PackPlanes(a, make([]uint8, 65), 4) }, "PackPlanes 13 65 8"},
		{func() { PackPlanes(nil, nil, 0) }, "PackPlanes planes 0"},
		{func() { PackPlanes(x[:9], make([]uint8, 1), 9) }, "PackPlanes planes 9"},
		{func() { Intersect(a, nil, [][]uint64{b}) }, "Intersect all"},
		{func() { Intersect(a, [][]uint64{b}, nil) }, "Intersect 13 17"},
		{func() { Intersect(a, [][]uint64{b[:13]}, [][]uint64{x[12:]}) }, "Intersect overlaps"},
		{func() { Intersect(x[1:], [][]uint64{a}, nil) }, "Intersect overlaps"},
		{func() { Union(a, [][]uint64{a, b}) }, "Union 13 17"},
		{func() { Union(x[:0], [][]uint64{b}) }, "Union 0 17"},
		{func() { Union(x, [][]uint64{b, x[39:]}) }, "Union overlaps"},
	} {
		message := func() (message string) {
			defer func() { message = fmt.Sprint(recover()) }()
			c.call()
			return ""
		}()
		words := strings.FieldsFunc(message, func(r rune) bool { return strings.ContainsRune(" .,:()", r) })
		for _, want := range strings.Fields(c.want) {
			if !slices.Contains(words, want) {
				t.Errorf("%s: the panic %q lacks %q", c.want, message, want)
			}
		}
		if !slices.Equal(x, ones(40)) || slices.Max(zeros) != 0 || slices.Max(counts) != 0 {
			t.Fatalf("%s: an argument changed", c.want)
		}
	}
}

// stopsDuring returns how often the world stops, as it must for the garbage
// collector, while call runs. A stop waits for assembly to return, so unbroken
// assembly lets one through at its start at most, and one at its end.
func stopsDuring(call func()) int64 {
	var stops atomic.Int64
	var finished atomic.Bool
	done := make(chan struct{})
	go func() {
		defer close(done)
		for stats := new(runtime.MemStats); !finished.Load(); time.Sleep(time.Millisecond) {
			runtime.ReadMemStats(stats)
			stops.Add(1)
		}
	}()
	before := stops.Load()
	call()
	after := stops.Load()
	finished.Store(true)
	<-done
	return after - before
}

// reinterpret returns the memory of x as elements of another type.
func reinterpret[T backendtest.Element](x []uint64) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(&x[0])), 8*len(x)/int(unsafe.Sizeof(T(0))))
}

func TestLongCallsLetTheCollectorRun(t *testing.T) {
	if testing.Short() {
		t.Skip("reads up to a gigabyte")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	queries := ones(4 * laneCount)
	calls := map[string]func(x []uint64){
		"Hamming":      func(x []uint64) { Hamming(x, x) },
		"Xor":          func(x []uint64) { Xor(x, x, x) },
		"Distances":    func(x []uint64) { Distances(make([]uint32, len(x)/16), queries[:16], x) },
		"Within":       func(x []uint64) { Within(nil, queries[:1], x, 3) },
		"Nearest":      func(x []uint64) { Nearest(nil, queries[:4], x, 3) },
		"WithinBatch":  func(x []uint64) { WithinBatch(nil, queries, x, 4, 3) },
		"NearestBatch": func(x []uint64) { NearestBatch(nil, queries, x, 4, 3) },
		"DistancesAt": func(x []uint64) {
			rows := reinterpret[uint32](x[:len(x)/16])
			DistancesAt(make([]uint32, len(rows)), queries[:16], x, rows)
		},
		"DistancesBytes": func(x []uint64) {
			const width = 61
			rows := 8 * len(x) / width
			DistancesBytes(make([]uint32, rows), make([]byte, width), reinterpret[byte](x)[:rows*width])
		},
		"WeightedAndCounts": func(x []uint64) { WeightedAndCounts(make([]uint32, len(x)/16), queries[:64], x, 16) },
		"MaskedDistances": func(x []uint64) {
			rows := len(x) / 64
			MaskedDistances(make([]uint32, rows), make([]uint32, rows), queries[:64], queries[:64], x, x)
		},
		"PackSigns":  func(x []uint64) { PackSigns(make([]uint64, len(x)/32), reinterpret[float32](x)) },
		"PackPlanes": func(x []uint64) { PackPlanes(make([]uint64, len(x)/8), reinterpret[uint8](x), 1) },
		"Ones":       func(x []uint64) { Ones(nil, x[:min(len(x), maxOnesWords)]) },
		"Select":     func(x []uint64) { Select(x, 0) },
		"Union":      func(x []uint64) { Union(nil, [][]uint64{x, x}) },
		"Intersect":  func(x []uint64) { Intersect(x, [][]uint64{nil}, nil) }, // only clears
		"Union of many": func(x []uint64) {
			const words = 256
			Union(nil, slices.Repeat([][]uint64{x[:words]}, len(x)/words))
		},
	}
	backendtest.Each(t, func(t *testing.T) {
		if backend.Current() == backend.Go {
			t.Skip("the runtime can preempt Go code anywhere")
		}
		for name, call := range calls {
			t.Run(name, func(t *testing.T) {
				// The call gets longer until the stops have had their chance, which on a busy machine takes many tries.
				for _, round := range []struct{ mebibytes, tries int }{{64, 1}, {256, 1}, {1024, 40}} {
					x := backendtest.Guarded[uint64](t, round.mebibytes<<20/8)
					for range round.tries {
						if stopsDuring(func() { call(x) }) > 3 {
							return
						}
					}
				}
				t.Error("a call on 1 GiB kept the world from stopping")
			})
		}
	})
}
