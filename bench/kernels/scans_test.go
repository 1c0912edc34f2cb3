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
	dst, loop := make([]kernels.Match, 0, rows), loopsWithin[words]
	compare(b, op, shape(rows, words),
		func(b *testing.B) {
			b.SetBytes(int64(8 * len(codes)))
			for range b.N {
				sink = len(kernels.Within(dst, query, codes, radius))
			}
		},
		peer{"loop", func(b *testing.B) {
			b.SetBytes(int64(8 * len(codes)))
			for range b.N {
				sink = len(loop(dst, query, codes, radius))
			}
		}})
}

func benchmarkWithin(b *testing.B) {
	for _, words := range []int{1, 4} {
		for _, rows := range pick([]int{8, 32, 1e3, 1e5, 1e6}, []int{32, 1e5, 1e6}) {
			compareWithin(b, "Within", rows, words, nearDuplicate(words))
		}
	}
	compareWithin(b, "WithinHalfMatch", 1e5, 1, 31)
	compareWithin(b, "WithinAllMatch", 1e5, 1, 64)
}

// benchmarkWidths scans 256 KiB at each width. The size is that of one code.
func benchmarkWidths(b *testing.B) {
	for _, words := range pick([]int{1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 14, 16, 17, 24, 32, 64, 120, 121, 256}, []int{2, 3, 8, 14, 16}) {
		rows := 256 * kibibyte / 8 / words
		query, codes := scan(rows, words)
		matches, counts, size := make([]kernels.Match, 0, rows), make([]uint32, rows), strconv.Itoa(8*words)+"B"
		compare(b, "WithinByWidth", size, reading(8*len(codes), func() int { return len(kernels.Within(matches, query, codes, nearDuplicate(words))) }))
		if words&(words-1) == 0 && !testing.Short() || words == 8 {
			compare(b, "Distances", size, reading(8*len(codes), func() int { kernels.Distances(counts, query, codes); return 0 }))
			compare(b, "AndCounts", size, reading(8*len(codes), func() int { kernels.AndCounts(counts, query, codes); return 0 }))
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
		{"Nearest", func() []uint64 { return random }, pick([]int{1, 10, 100, 1e3, 1e4, 1e5}, []int{10, 1e4})},
		{"NearestAllTie", sync.OnceValue(func() []uint64 { return slices.Repeat(random[:words], rows) }), pick([]int{10, 1e3}, []int{10})},
		{"NearestDescending", sync.OnceValue(func() []uint64 { return farthestFirst(query, random) }), pick([]int{10, 1e3}, []int{10})},
	}
	for _, order := range orders {
		for _, k := range order.ks {
			dst := make([]kernels.Match, 0, k)
			compare(b, order.op, shape(rows, words)+"/k="+strconv.Itoa(k), func(b *testing.B) {
				codes := order.codes()
				reading(8*len(codes), func() int { return len(kernels.Nearest(dst, query, codes, k)) })(b)
			})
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

// batch times a call of WithinBatch or NearestBatch, once its lists have room.
func batch(call func(dst [][]kernels.Match, queries, codes []uint64, words, parameter int) [][]kernels.Match,
	queries, codes []uint64, words, parameter int,
) func(*testing.B) {
	return func(b *testing.B) {
		lists := call(nil, queries, codes, words, parameter)
		reading(8*len(codes)*len(lists), func() int { return len(call(lists, queries, codes, words, parameter)) })(b)
	}
}

func benchmarkBatches(b *testing.B) {
	cases := []struct{ queries, rows, words int }{
		{64, 1e6, 4}, {32, 32, 1}, {64, 1024, 1}, {64, 1e6, 1}, {32, 32, 4}, {4, 1e6, 4},
		{64, 1e5, 2}, {64, 1e5, 3}, {64, 1e5, 8}, {64, 1e5, 14}, {64, 1e5, 16},
	}
	for i, c := range cases[:pick([]int{len(cases)}, []int{2})[0]] {
		_, codes := scan(c.rows, c.words)
		queries, radius := codes[:c.queries*c.words], nearDuplicate(c.words)
		size, matches := strconv.Itoa(c.queries)+"x"+shape(c.rows, c.words), make([]kernels.Match, 0, 1000)
		var peers []peer
		if loopsWithin[c.words] != nil {
			peers = append(peers, peer{"loop", reading(8*len(codes)*c.queries, func() int { return loopWithinBatch(matches, queries, codes, c.words, radius) })})
		}
		compare(b, "WithinBatch", size, batch(kernels.WithinBatch, queries, codes, c.words, radius), peers...)
		if i == 0 {
			compare(b, "NearestBatch", size+"/k=10", batch(kernels.NearestBatch, queries, codes, c.words, 10))
		}
	}
	queries, codes := pool()[:64], pool()[:1024]
	compare(b, "WithinBatchHalfMatch", "64x"+shape(len(codes), 1), batch(kernels.WithinBatch, queries, codes, 1, 31))
	compare(b, "WithinBatchAllMatch", "64x"+shape(len(codes), 1), batch(kernels.WithinBatch, queries, codes, 1, 64))
}
