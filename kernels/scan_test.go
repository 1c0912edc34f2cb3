package kernels

import (
	"math"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// checkScans checks each function of one query, and uses dst for the counts.
func checkScans(t *testing.T, dst []uint32, query, codes []uint64) {
	t.Helper()
	words, all := len(query), allMatches(query, codes)
	Distances(dst, query, codes)
	for row, m := range all {
		if int(dst[row]) != m.Distance {
			t.Fatalf("Distances, row %d of %d, %d words: got %d, want %d", row, len(all), words, dst[row], m.Distance)
		}
	}
	AndCounts(dst, query, codes)
	for row := range all {
		want := 0
		for i, w := range query {
			want += bitsIn(w & codes[row*words+i])
		}
		if int(dst[row]) != want {
			t.Fatalf("AndCounts, row %d of %d, %d words: got %d, want %d", row, len(all), words, dst[row], want)
		}
	}
	radii := []int{-1, math.MaxInt}
	if len(all) > 0 {
		least := slices.MinFunc(all, func(a, b Match) int { return a.Distance - b.Distance }).Distance
		radii = append(radii, least-1, least, all[len(all)-1].Distance)
	}
	for _, radius := range radii {
		if got, want := Within(nil, query, codes, radius), naiveWithin(all, radius); !slices.Equal(got, want) {
			t.Fatalf("Within %d of %d rows of %d words: got %d matches, want %d: %v", radius, len(all), words, len(got), len(want), got[:min(len(got), 40)])
		}
	}
}

func TestScansAtEveryWidthLengthAndAlignment(t *testing.T) {
	r := newRandom()
	queries, codes, counts := guardedWords(t, r, 1024), guardedWords(t, r, 36*maxWideGroupWords), backendtest.Guarded[uint32](t, 512)
	backendtest.Each(t, func(t *testing.T) {
		for _, words := range testWidths() {
			for _, rows := range testRows(words) {
				wheres := []int{0, 1, 2, 3, 4, 5, 6, 7, places - 1}
				if words > 17 || testing.Short() {
					wheres = []int{0, 1 + (rows+words)%7, places - 1}
				}
				for _, where := range wheres {
					checkScans(t, place(counts, where, rows), place(queries, where, words), place(codes, where, rows*words))
				}
			}
		}
	})
}

func TestScansWhereEveryBitCounts(t *testing.T) {
	const rows = 70
	backendtest.Each(t, func(t *testing.T) {
		for _, words := range append(testWidths(), 1024, 1025) {
			checkScans(t, make([]uint32, rows), make([]uint64, words), ones(rows*words))
			checkScans(t, make([]uint32, rows), ones(words), ones(rows*words))
		}
	})
}

func TestScansAcrossChunks(t *testing.T) {
	r := newRandom()
	codes := guardedWords(t, r, 3*chunkWords+3)
	backendtest.Each(t, func(t *testing.T) {
		for _, words := range []int{1, 3, 4, 13, chunkWords + 1}[thorough(0, 1):] {
			for _, rows := range []int{rowsIn(chunkWords, words) + 1, 2*rowsIn(chunkWords, words) + 17/words} {
				checkScans(t, make([]uint32, rows), fill(r, make([]uint64, words)), place(codes, places-1, rows*words))
			}
		}
	})
}

func TestWithinFindsALoneMatchInEveryRow(t *testing.T) {
	const rows = 150
	r := newRandom()
	backendtest.Each(t, func(t *testing.T) {
		for _, words := range []int{1, 2, 3, 4, 5, 8, 16} {
			codes := fill(r, make([]uint64, rows*words))
			for row := range rows {
				if got := Within(nil, codes[row*words:][:words], codes, 0); !slices.Equal(got, []Match{{row, 0}}) {
					t.Fatalf("row %d of %d words: got %v", row, words, got)
				}
			}
		}
	})
}

// Whatever room dst has, Within keeps what was there, writes nothing past its
// results, and moves them only if they do not fit.
func TestWithinAppends(t *testing.T) {
	const rows = 150
	r, mark := newRandom(), Match{-1, -1}
	backendtest.Each(t, func(t *testing.T) {
		for _, words := range []int{1, 4, 7} {
			query, codes := fill(r, make([]uint64, words)), fill(r, make([]uint64, rows*words))
			want := append([]Match{mark}, naiveWithin(allMatches(query, codes), 32*words)...)
			for room := 1; room < len(want)+3; room++ {
				buffer := slices.Repeat([]Match{mark}, rows+9)
				got := Within(buffer[:1:room], query, codes, 32*words)
				strayed := slices.ContainsFunc(buffer[min(room, len(want)):], func(m Match) bool { return m != mark })
				if moved := &got[0] != &buffer[0]; !slices.Equal(got, want) || strayed || moved != (room < len(want)) {
					t.Fatalf("%d words, room for %d of %d: moved: %v, strayed: %v, got %v", words, room, len(want), moved, strayed, got)
				}
			}
		}
	})
}
