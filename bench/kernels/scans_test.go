package kernels

import (
	"cmp"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/coverlsh/coverlsh/kernels"
)

// nearDuplicate returns a radius that random codes all but never meet by chance.
func nearDuplicate(words int) int { return 8*words - 1 }

// scan returns codes, and a query that is one of them.
func scan(rows, words int) (query, codes []uint64) {
	codes = pool()[:rows*words]
	return codes[rows/2*words:][:words], codes
}

func compareWithin(b *testing.B, op string, rows, words, radius int) {
	query, codes := scan(rows, words)
	dst, loop := make([]kernels.Match, 0, rows), loopWithinFor(words)
	compare(b, op, shape(rows, words),
		func(b *testing.B) {
			b.SetBytes(int64(8 * len(codes)))
			for range b.N {
				sink = len(kernels.Within(dst, query, codes, radius))
			}
		},
		peer{plainLoop, func(b *testing.B) {
			b.SetBytes(int64(8 * len(codes)))
			for range b.N {
				sink = len(loop(dst, query, codes, radius))
			}
		}})
}

func benchmarkWithin(b *testing.B) {
	for _, words := range []int{1, 4} {
		for _, rows := range []int{8, 32, 1e3, 1e5, 1e6} {
			compareWithin(b, "Within", rows, words, nearDuplicate(words))
		}
	}
	compareWithin(b, "WithinHalfMatch", 1e5, 1, 31)
	compareWithin(b, "WithinAllMatch", 1e5, 1, 64)
}

// benchmarkWidths scans 256 KiB at each width. The size is that of one code.
func benchmarkWidths(b *testing.B) {
	for _, words := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 14, 16, 17, 24, 32, 64, 120, 121, 256} {
		rows := 256 * kibibyte / 8 / words
		query, codes := scan(rows, words)
		matches, counts, size := make([]kernels.Match, 0, rows), make([]uint32, rows), strconv.Itoa(8*words)+"B"
		bytes := 8 * len(codes)
		radius := nearDuplicate(words)
		loop := loopWithinFor(words)
		compare(b, "WithinByWidth", size, reading(bytes, func() int { return len(kernels.Within(matches, query, codes, radius)) }),
			peer{plainLoop, reading(bytes, func() int { return len(loop(matches, query, codes, radius)) })})
		if words&(words-1) == 0 {
			compare(b, "Distances", size, reading(bytes, func() int { kernels.Distances(counts, query, codes); return 0 }),
				peer{plainLoop, reading(bytes, func() int { loopDistances(counts, query, codes); return 0 })})
			compare(b, "AndCounts", size, reading(bytes, func() int { kernels.AndCounts(counts, query, codes); return 0 }),
				peer{plainLoop, reading(bytes, func() int { loopAndCounts(counts, query, codes); return 0 })})
		}
	}
}

// benchmarkNearest has the size of Within's largest case, to compare with.
func benchmarkNearest(b *testing.B) {
	const rows, words = 1e6, 4
	query, random := randomWords(2, words), pool()[:rows*words] // an exact match would end a scan early
	orders := []struct {
		op    string
		codes func() []uint64
		ks    []int
	}{
		{"Nearest", func() []uint64 { return random }, []int{1, 10, 100, 1e3, 1e4, 1e5}},
		{"NearestAllTie", sync.OnceValue(func() []uint64 { return slices.Repeat(random[:words], rows) }), []int{10, 1e3}},
		{"NearestDescending", sync.OnceValue(func() []uint64 { return farthestFirst(query, random) }), []int{10, 1e3}},
	}
	for _, order := range orders {
		for _, k := range order.ks {
			dst := make([]kernels.Match, 0, 2*k)
			timing := func(nearest func(dst []kernels.Match, query, codes []uint64, k int) []kernels.Match) func(*testing.B) {
				return func(b *testing.B) {
					codes := order.codes()
					reading(8*len(codes), func() int { return len(nearest(dst, query, codes, k)) })(b)
				}
			}
			compare(b, order.op, shape(rows, words)+"/k="+strconv.Itoa(k), timing(kernels.Nearest), peer{plainLoop, timing(loopNearest256)})
		}
	}
}

func farthestFirst(query, codes []uint64) (sorted []uint64) {
	all := kernels.Within(nil, query, codes, 64*len(query))
	slices.SortFunc(all, func(a, b kernels.Match) int { return cmp.Compare(b.Distance, a.Distance) })
	for _, m := range all {
		sorted = append(sorted, codes[m.Row*len(query):][:len(query)]...)
	}
	return sorted
}

// batch times a call of WithinBatch or NearestBatch that reuses its lists.
func batch(call func(dst [][]kernels.Match, queries, codes []uint64, words, parameter int) [][]kernels.Match,
	queries, codes []uint64, words, parameter int,
) func(*testing.B) {
	return func(b *testing.B) {
		var lists [][]kernels.Match
		reading(8*len(codes)*len(queries)/words, func() int {
			lists = call(lists, queries, codes, words, parameter)
			return len(lists)
		})(b)
	}
}

func benchmarkBatches(b *testing.B) {
	cases := []struct{ queries, rows, words int }{
		{64, 1e6, 4}, {32, 32, 1}, {64, 1024, 1}, {64, 1e6, 1}, {32, 32, 4}, {4, 1e6, 4},
		{64, 1e5, 2}, {64, 1e5, 3}, {64, 1e5, 8}, {64, 1e5, 14}, {64, 1e5, 16},
	}
	for i, c := range cases {
		_, codes := scan(c.rows, c.words)
		queries := codes[:c.queries*c.words]
		compareWithinBatch(b, "WithinBatch", queries, codes, c.words, nearDuplicate(c.words))
		if i == 0 {
			compareNearestBatch(b, queries, codes)
		}
	}
	queries, codes := pool()[:64], pool()[:1024]
	compareWithinBatch(b, "WithinBatchHalfMatch", queries, codes, 1, 31)
	compareWithinBatch(b, "WithinBatchAllMatch", queries, codes, 1, 64)
}

// batchShape names a batch by its queries, codes and bits, such as 64x1Mx256.
func batchShape(queries, codes []uint64, words int) string {
	return strconv.Itoa(len(queries)/words) + "x" + shape(len(codes)/words, words)
}

func compareWithinBatch(b *testing.B, op string, queries, codes []uint64, words, radius int) {
	matches := make([]kernels.Match, 0, len(codes)/words)
	loop := reading(8*len(codes)*len(queries)/words, func() int { return loopWithinBatch(matches, queries, codes, words, radius) })
	compare(b, op, batchShape(queries, codes, words), batch(kernels.WithinBatch, queries, codes, words, radius), peer{plainLoop, loop})
}

// compareNearestBatch takes codes of 256 bits.
func compareNearestBatch(b *testing.B, queries, codes []uint64) {
	const words, k = 4, 10
	matches := make([]kernels.Match, 0, 2*k)
	loop := reading(8*len(codes)*len(queries)/words, func() (found int) {
		for query := range slices.Chunk(queries, words) {
			found += len(loopNearest256(matches, query, codes, k))
		}
		return found
	})
	size := batchShape(queries, codes, words) + "/k=" + strconv.Itoa(k)
	compare(b, "NearestBatch", size, batch(kernels.NearestBatch, queries, codes, words, k), peer{plainLoop, loop})
}
