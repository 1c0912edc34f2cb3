package kernels

import (
	"fmt"
	"math"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
)

const (
	maxPlanes = 8
	// The assembly adds up the weighted counts of this many planes in bytes.
	planesAtOnce = 4
)

// WeightedAndCounts sets dst[row] to the dot product of each code, taken as a
// vector of zeros and ones, with a query of small unsigned integers. RaBitQ and
// BBQ estimate distances from it.
//
// The query comes as 1 to 8 planes, back to back and the lowest first, as
// [PackPlanes] makes them. Each plane and each code has the given number of words.
// The result is the sum over p of AndCount(plane p, code) << p.
//
// dst must have one element a code. Codes so wide that a result might not fit in
// 32 bits panic. With 8 planes, that is from about 16.8 million bits.
func WeightedAndCounts(dst []uint32, planes, codes []uint64, words int) {
	const function = "WeightedAndCounts"
	w := newWeighing(function, planes, codes, words)
	rows := countRows(function, "codes", len(codes), words)
	checkResults(function, len(dst), 1, rows)
	if inColumns(rows, words, w.planeCount) {
		w.weighInColumns(dst)
	} else {
		w.weighInOrder(dst)
	}
}

// WeightedAndCountsAt is [WeightedAndCounts] for the given rows only: dst[i] gets
// the result of row rows[i]. It takes and fetches the rows as [DistancesAt] does.
func WeightedAndCountsAt(dst []uint32, planes, codes []uint64, words int, rows []uint32) {
	const function = "WeightedAndCountsAt"
	w := newWeighing(function, planes, codes, words)
	checkListed(function, dst, rows, countRows(function, "codes", len(codes), words))
	for first, step := 0, min(weighedRows, fetchRows(words)); first < len(rows); first += step {
		end := min(len(rows), first+step)
		fetch(words, codes, rows[first:end])
		w.weighBlock(dst[first:end], codes, rows[first:end])
	}
}

// A weighing is the arguments of one call.
type weighing struct {
	planes, codes     []uint64
	words, planeCount int
	tables            []partTables // of the planes, if the codes are weighed in columns
}

// newWeighing panics unless planes holds a query whose results fit in 32 bits.
func newWeighing(function string, planes, codes []uint64, words int) weighing {
	count := countRows(function, "planes", len(planes), words)
	if count < 1 || count > maxPlanes {
		panic(fmt.Sprintf("kernels.%s: len(planes) is %d, which is %d planes of %d words, not 1 to %d", function, len(planes), count, words, maxPlanes))
	}
	largestValue := uint64(1)<<count - 1
	if 64*uint64(words)*largestValue > math.MaxUint32 {
		panic(fmt.Sprintf("kernels.%s: with %d planes of %d words, a result might not fit in 32 bits", function, count, words))
	}
	return weighing{planes: planes, codes: codes, words: words, planeCount: count}
}

// weighedRows is the most rows in a block. More would take more stack to clear.
const weighedRows = 128

// weighInOrder weighs all the codes, in blocks that stay in the cache for every pass.
func (w *weighing) weighInOrder(dst []uint32) {
	step := min(weighedRows, blockRows(w.words))
	if w.planeCount <= planesAtOnce && inBands(len(dst), w.words) && backend.Current() != backend.Go {
		step = rowsIn(chunkWords, w.words) // there is only one pass
	}
	for row := 0; row < len(dst); row += step {
		end := min(len(dst), row+step)
		w.weighBlock(dst[row:end], w.codes[row*w.words:end*w.words], nil)
	}
}

// weighBlock weighs the listed rows, or all of codes if rows is nil.
func (w *weighing) weighBlock(dst []uint32, codes []uint64, rows []uint32) {
	w.pass(dst, 0, codes, rows)
	if w.planeCount <= planesAtOnce {
		return
	}
	var buffer [weighedRows]uint32
	higher := buffer[:len(dst)]
	w.pass(higher, planesAtOnce, codes, rows)
	for i, sum := range higher {
		dst[i] += sum << planesAtOnce
	}
}

// pass weighs by up to four planes from first, as if that were the lowest.
//
//go:noinline
func (w *weighing) pass(dst []uint32, first int, codes []uint64, rows []uint32) {
	count := min(w.planeCount-first, planesAtOnce)
	planes := w.planes[first*w.words:][:count*w.words]
	hasBands := inBands(len(dst), w.words) && backend.Current() != backend.Go
	switch {
	case rows == nil && count == 1:
		distances(opAnd, dst, planes, codes)
	case rows == nil && !hasBands:
		weighByPlane(dst, planes, codes, w.words)
	case !hasBands:
		weightedGo(dst, planes, codes, w.words, rows)
	case w.tables != nil && len(dst) >= columnRows:
		weighColumnsAVX2(&dst[0], w.tablesFor(first), w.words, &codes[0], len(dst))
	case backend.IsAVX512() && rows == nil && len(dst) >= wideGroupRows && w.words <= maxGroupWords:
		weighGroupsAVX512(count, halvesInRow(w.words), &dst[0], &planes[0], w.words, &codes[0], len(dst))
	case backend.IsAVX512() && (rows == nil || w.words >= minWideListedWords):
		weightedAVX512(count, &dst[0], &planes[0], w.words, &codes[0], unsafe.SliceData(rows), len(dst))
	case hasAVX2():
		weightedAVX2(count, &dst[0], &planes[0], w.words, &codes[0], unsafe.SliceData(rows), len(dst))
	case backend.IsNEON():
		weightedNEON(count, &dst[0], &planes[0], w.words, &codes[0], unsafe.SliceData(rows), len(dst))
	}
}

// halvesInRow returns how many half vectors AVX-512 should read of a row, or 0 for whole
// vectors. Halves cost an instruction more, and pay where they spare a short row a
// quarter of its work.
func halvesInRow(words int) int {
	const halfWords = 4
	halves := (words + halfWords - 1) / halfWords
	if halves == 1 || halves == 3 {
		return halves
	}
	return 0
}

// weighByPlane gives each of up to four planes to the loops of AndCounts, which take
// every width.
func weighByPlane(dst []uint32, planes, codes []uint64, words int) {
	var higher [planesAtOnce - 1][weighedRows]uint32
	distances(opAnd, dst, planes[:words], codes)
	for p := 1; p*words < len(planes); p++ {
		distances(opAnd, higher[p-1][:len(dst)], planes[p*words:][:words], codes)
	}
	for i := range higher[0][:len(dst)] {
		dst[i] += 2*higher[0][i] + 4*higher[1][i] + 8*higher[2][i]
	}
}

// weightedGo is the twin for listed rows, and weighByPlane that for rows in order.
func weightedGo(dst []uint32, planes, codes []uint64, words int, rows []uint32) {
	for i, row := range rows {
		code := codes[int(row)*words:][:words]
		sum := 0
		for end := len(planes); end > 0; end -= words {
			sum = 2*sum + AndCount(planes[end-words:end], code)
		}
		dst[i] = uint32(sum)
	}
}
