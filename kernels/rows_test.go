package kernels

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// These test the kernels that go through rows in bands.

// bandWidths returns testWidths, with those at which the code for bands changes.
func bandWidths() []int {
	return append(testWidths(), wideMaskedWords-1, wideMaskedWords, 200, 203, 206, 207, maxBandWords-1)
}

// bandCounts are the numbers of rows to past two bands, and some more.
var bandCounts = []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 15, 16, 19}

// eachShape calls check for each width and number of rows, with the slices against
// either guard page and between them.
func eachShape(check func(words, rows, where int)) {
	for _, words := range bandWidths() {
		for _, rows := range bandCounts {
			for _, where := range []int{0, 1 + (rows+words)%7, places - 1} {
				check(words, rows, where)
			}
		}
	}
}

// someRows fills list with rows below count, among them the first and the last.
func someRows(r *rand.Rand, list []uint32, count int) []uint32 {
	for i := range list {
		list[i] = uint32(r.IntN(count))
	}
	if len(list) > 0 {
		list[r.IntN(len(list))] = 0
		list[r.IntN(len(list))] = uint32(count - 1)
	}
	return list
}

func checkDistancesAt(t *testing.T, dst []uint32, query, codes []uint64, rows []uint32) {
	t.Helper()
	all := allMatches(query, codes)
	DistancesAt(dst, query, codes, rows)
	for i, row := range rows {
		if int(dst[i]) != all[row].Distance {
			t.Fatalf("%d words, result %d of %d: got %d, want %d", len(query), i, len(rows), dst[i], all[row].Distance)
		}
	}
}

func TestDistancesAt(t *testing.T) {
	const count, longest = 6, 3 * blockWords
	r := newRandom()
	queries, codes := guardedWords(t, r, 1024), guardedWords(t, r, (count+1)*maxBandWords)
	counts, lists := backendtest.Guarded[uint32](t, longest), backendtest.Guarded[uint32](t, longest)
	backendtest.Each(t, func(t *testing.T) {
		check := func(words, rows, where int) {
			list := someRows(r, place(lists, where, rows), count)
			checkDistancesAt(t, place(counts, where, rows), place(queries, where, words), place(codes, where, count*words), list)
		}
		eachShape(check)
		for _, words := range []int{1, 4, 24, maxGroupWords} {
			for extra := range bandRows + 1 {
				check(words, 2*fetchRows(words)+extra, places-1)
			}
			checkDistancesAt(t, counts[:8], make([]uint64, words), ones(words), make([]uint32, 8))
		}
	})
}

// naiveWeighted returns the dot product of each code with the query of the planes.
func naiveWeighted(planes, codes []uint64, words int) []uint32 {
	products := make([]uint32, len(codes)/words)
	for row := range products {
		for i, w := range planes {
			products[row] += uint32(bitsIn(w&codes[row*words+i%words])) << (i / words)
		}
	}
	return products
}

// checkWeighted checks both forms. list has an element for each code.
func checkWeighted(t *testing.T, r *rand.Rand, dst, list []uint32, planes, codes []uint64, words int) {
	t.Helper()
	want := naiveWeighted(planes, codes, words)
	WeightedAndCounts(dst, planes, codes, words)
	if !slices.Equal(dst, want) {
		t.Fatalf("%d planes, %d rows of %d words: got %v, want %v", len(planes)/words, len(dst), words, dst, want)
	}
	WeightedAndCountsAt(dst, planes, codes, words, someRows(r, list, len(list)))
	for i, row := range list {
		if dst[i] != want[row] {
			t.Fatalf("%d planes, listed row %d of %d, %d words: got %d, want %d", len(planes)/words, i, len(list), words, dst[i], want[row])
		}
	}
}

func TestWeightedAndCounts(t *testing.T) {
	r := newRandom()
	queries, codes := guardedWords(t, r, (maxPlanes+1)*maxBandWords), guardedWords(t, r, 20*maxBandWords)
	counts, lists := backendtest.Guarded[uint32](t, 64), backendtest.Guarded[uint32](t, 64)
	backendtest.Each(t, func(t *testing.T) {
		eachShape(func(words, rows, where int) {
			for planes := 1; planes <= maxPlanes; planes++ {
				// Wide codes take turns with the numbers of planes, to save time.
				if words > 17 && planes != 1+(words+rows)%maxPlanes {
					continue
				}
				query := place(queries, where, planes*words)
				checkWeighted(t, r, place(counts, where, rows), place(lists, where, rows), query, place(codes, where, rows*words), words)
			}
		})
	})
}

// Codes of all ones give the largest sums that the kernels must hold.
func TestWeightedAndCountsOfManyRowsAndFullCodes(t *testing.T) {
	const most = 1100
	r := newRandom()
	queries, codes := guardedWords(t, r, maxPlanes*(maxColumnWords+1)), guardedWords(t, r, most*64)
	counts, lists := backendtest.Guarded[uint32](t, most), backendtest.Guarded[uint32](t, most)
	backendtest.Each(t, func(t *testing.T) {
		for planes := 1; planes <= maxPlanes; planes++ {
			for _, words := range []int{1, 4, 5, 12, 23, 64} {
				rows := most - r.IntN(most/2)
				where := []int{0, places - 1}[(planes+words)%2]
				query := place(queries, where, planes*words)
				checkWeighted(t, r, place(counts, where, rows), place(lists, where, rows), query, place(codes, where, rows*words), words)
			}
			for words := 1; words <= maxColumnWords+1; words += thorough(1, 7) {
				rows := minTabulatedRows - 1 + (words+planes)%(2*columnRows)
				where := []int{0, places - 1}[(planes+words)%2]
				query := place(queries, where, planes*words)
				checkWeighted(t, r, place(counts, where, rows), place(lists, where, rows), query, place(codes, where, rows*words), words)
			}
			for _, words := range []int{4, 31, maxColumnWords, maxColumnWords + 1, maxGroupWords - 4, maxGroupWords, maxBandWords, maxBandWords + 1} {
				const rows = minTabulatedRows + 2
				checkWeighted(t, r, counts[:rows], lists[:rows], ones(planes*words), ones(rows*words), words)
			}
		}
	})
}

func TestWeightedAndCountsAcrossChunks(t *testing.T) {
	const words, planes = 100, 3
	r := newRandom()
	step := rowsIn(chunkWords, words)
	query, codes := guardedWords(t, r, planes*words), guardedWords(t, r, (step+wideGroupRows)*words)
	backendtest.Each(t, func(t *testing.T) {
		for _, extra := range []int{1, bandRows, wideGroupRows} {
			rows := step + extra
			checkWeighted(t, r, make([]uint32, rows), make([]uint32, rows), query[:planes*words], place(codes, places-1, rows*words), words)
		}
	})
}

func TestWeightedAndCountsOfTheWidestCodes(t *testing.T) {
	const words = 263172 // 255 × 64 × words is just below 2^32
	dst := make([]uint32, 1)
	WeightedAndCounts(dst, ones(maxPlanes*words), ones(words), words)
	if dst[0] != 255*64*words {
		t.Errorf("got %d", dst[0])
	}
}

func checkMasked(t *testing.T, differing, compared []uint32, query, queryMask, codes, masks []uint64) {
	t.Helper()
	words := len(query)
	MaskedDistances(differing, compared, query, queryMask, codes, masks)
	for row := range differing {
		var want [2]uint32
		for i := range query {
			both := queryMask[i] & masks[row*words+i]
			want[0] += uint32(bitsIn((query[i] ^ codes[row*words+i]) & both))
			want[1] += uint32(bitsIn(both))
		}
		if got := [2]uint32{differing[row], compared[row]}; got != want {
			t.Fatalf("row %d of %d, %d words: got %v, want %v", row, len(differing), words, got, want)
		}
	}
}

func TestMaskedDistances(t *testing.T) {
	const longest = 3*chunkWords + 3
	r := newRandom()
	queries, queryMasks := guardedWords(t, r, chunkWords+1), guardedWords(t, r, chunkWords+1)
	codes, masks := guardedWords(t, r, longest), guardedWords(t, r, longest)
	differing, compared := backendtest.Guarded[uint32](t, longest), backendtest.Guarded[uint32](t, longest)
	backendtest.Each(t, func(t *testing.T) {
		check := func(words, rows, where int) {
			checkMasked(t, place(differing, where, rows), place(compared, where, rows),
				place(queries, where, words), place(queryMasks, where, words),
				place(codes, where, rows*words), place(masks, where, rows*words))
		}
		eachShape(check)
		for _, words := range []int{1, 4, 200, tileWords + 1, chunkWords / 2, chunkWords + 1} {
			check(words, min(2*rowsIn(chunkWords, words)+1, longest/words), places-1)
			zeros := make([]uint64, words)
			checkMasked(t, differing[:2], compared[:2], zeros, ones(words), ones(2*words), ones(2*words))
		}
	})
}
