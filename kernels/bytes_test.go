package kernels

import (
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func checkDistancesBytes(t *testing.T, dst []uint32, query, codes []byte) {
	t.Helper()
	DistancesBytes(dst, query, codes)
	for row, got := range dst {
		want := 0
		for i, b := range query {
			want += int(bitsInShort[b^codes[row*len(query)+i]])
		}
		if int(got) != want {
			t.Fatalf("row %d of %d, %d bytes: got %d, want %d", row, len(dst), len(query), got, want)
		}
	}
}

func TestDistancesBytesAtEveryWidthAndAlignment(t *testing.T) {
	const widest = 8*maxGroupWords + 9
	r := newRandom()
	queries, codes := reinterpret[byte](guardedWords(t, r, widest)), reinterpret[byte](guardedWords(t, r, 3*widest))
	counts := backendtest.Guarded[uint32](t, 64)
	backendtest.Each(t, func(t *testing.T) {
		for width := 1; width <= widest; width++ {
			rowCounts := []int{0, 1, 7, 8, 9, 10, 16, 17, 18}
			switch {
			case width <= 40:
				rowCounts = testRows(17)
			case width > 200 && width < widest-40 && testing.Short():
				continue
			}
			for _, rows := range rowCounts {
				for _, where := range []int{0, 1 + (rows+width)%7, places - 1} {
					checkDistancesBytes(t, place(counts, where, rows), place(queries, where, width), place(codes, where, rows*width))
				}
			}
			checkDistancesBytes(t, counts[:32], make([]byte, width), slices.Repeat([]byte{0xff}, 32*width))
		}
	})
}

func TestDistancesBytesOfTheWidestGroups(t *testing.T) {
	const widest, rows = 8*maxWideGroupWords + 1, wideGroupRows + 1
	codes := reinterpret[byte](guardedWords(t, newRandom(), rows*widest/8+1))
	counts := make([]uint32, rows)
	backendtest.Each(t, func(t *testing.T) {
		for _, width := range []int{widest - 2, widest - 1, widest} {
			checkDistancesBytes(t, counts, codes[:width], place(codes, places-1, rows*width))
			checkDistancesBytes(t, counts, make([]byte, width), slices.Repeat([]byte{0xff}, rows*width))
		}
	})
}

func TestDistancesBytesAcrossChunks(t *testing.T) {
	const extraRows = 26
	codes := reinterpret[byte](guardedWords(t, newRandom(), chunkWords+extraRows*maxGroupWords))
	counts := backendtest.Guarded[uint32](t, chunkWords+extraRows)
	backendtest.Each(t, func(t *testing.T) {
		for _, width := range []int{1, 8, 20, 61, 8*maxGroupWords - 1} {
			for extra := 0; extra < extraRows; extra += thorough(1, 5) {
				rows := rowsIn(chunkWords, (width+7)/8) + extra
				checkDistancesBytes(t, place(counts, places-1, rows), codes[3:][:width], place(codes, places-1, rows*width))
			}
		}
	})
}
