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
	checkPlanes(function, planes, words)
	rows := countRows(function, "codes", len(codes), words)
	checkResults(function, len(dst), 1, rows)
	for row, step := 0, min(weighedRows, blockRows(words)); row < rows; row += step {
		end := min(rows, row+step)
		weighBlock(dst[row:end], planes, codes[row*words:end*words], words, nil)
	}
}

// WeightedAndCountsAt is [WeightedAndCounts] for the given rows only: dst[i] gets
// the result of row rows[i]. It takes and fetches the rows as [DistancesAt] does.
func WeightedAndCountsAt(dst []uint32, planes, codes []uint64, words int, rows []uint32) {
	const function = "WeightedAndCountsAt"
	checkPlanes(function, planes, words)
	checkListed(function, dst, rows, countRows(function, "codes", len(codes), words))
	for first, step := 0, min(weighedRows, fetchRows(words)); first < len(rows); first += step {
		end := min(len(rows), first+step)
		fetch(words, codes, rows[first:end])
		weighBlock(dst[first:end], planes, codes, words, rows[first:end])
	}
}

// checkPlanes panics unless planes holds a query whose results fit in 32 bits.
func checkPlanes(function string, planes []uint64, words int) {
	count := countRows(function, "planes", len(planes), words)
	if count < 1 || count > maxPlanes {
		panic(fmt.Sprintf("kernels.%s: len(planes) is %d, which is %d planes of %d words, not 1 to %d", function, len(planes), count, words, maxPlanes))
	}
	largestValue := uint64(1)<<count - 1
	if 64*uint64(words)*largestValue > math.MaxUint32 {
		panic(fmt.Sprintf("kernels.%s: with %d planes of %d words, a result might not fit in 32 bits", function, count, words))
	}
}

// weighedRows is the most rows in a block. More would take more stack to clear.
const weighedRows = 256

// weighBlock weighs the listed rows, or all of codes if rows is nil. It takes the
// planes in as few passes as the assembly allows, and adds up their results.
func weighBlock(dst []uint32, planes, codes []uint64, words int, rows []uint32) {
	passPlanes := planesInPass(len(dst), words, rows != nil)
	passWords := min(len(planes), passPlanes*words)
	weighted(dst, planes[:passWords], codes, words, rows)
	if passWords == len(planes) {
		return
	}
	var buffer [weighedRows]uint32
	counts := buffer[:len(dst)]
	for p := passPlanes; p*words < len(planes); p += passPlanes {
		end := min(len(planes), (p+passPlanes)*words)
		weighted(counts, planes[p*words:end], codes, words, rows)
		for i, count := range counts {
			dst[i] += count << (p % maxPlanes)
		}
	}
}

// planesInPass returns how many planes to give weighted at a time. A single plane
// over rows in order is the job of AndCounts, whose loops are the better ones for
// narrow codes, and on AVX-512.
func planesInPass(rows, words int, listed bool) int {
	hasBands := inBands(rows, words) && backend.Current() != backend.Go
	if !listed && (!hasBands || backend.IsAVX512()) {
		return 1
	}
	return planesAtOnce
}

//go:noinline
func weighted(dst []uint32, planes, codes []uint64, words int, rows []uint32) {
	switch {
	case len(planes) == words && rows == nil:
		distances(opAnd, dst, planes, codes)
	case !inBands(len(dst), words):
		weightedGo(dst, planes, codes, words, rows)
	case hasAVX2():
		weightedAVX2(len(planes)/words, &dst[0], &planes[0], words, &codes[0], unsafe.SliceData(rows), len(dst))
	case backend.IsNEON():
		weightedNEON(len(planes)/words, &dst[0], &planes[0], words, &codes[0], unsafe.SliceData(rows), len(dst))
	default:
		weightedGo(dst, planes, codes, words, rows)
	}
}

// weightedGo takes listed rows only, since rows in order go one plane at a time.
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
