package live

import (
	"math"
	"testing"
)

// A reader's snapshot may end before the rows that the writer has since added.
func TestJournalFindsAnIDAsOfEarlierRows(t *testing.T) {
	const rows = 200
	for name, id := range map[string]func(row uint64) uint64{
		"repeating":      func(row uint64) uint64 { return row % 7 },
		"consecutive":    func(row uint64) uint64 { return 5 + row },
		"wrapping":       func(row uint64) uint64 { return math.MaxUint64 - 9 + row },
		"with gaps":      func(row uint64) uint64 { return 3 + row + row/50*2 },
		"descending":     func(row uint64) uint64 { return 300 - row },
		"all stretches":  func(row uint64) uint64 { return (10 + row + row/30*3) % 120 },
		"far apart":      func(row uint64) uint64 { return 2*row + row/60<<32 },
		"four stretches": func(row uint64) uint64 { return (10 + row + row/30*3 + row/60<<40) % (2 << 40) },
		"constant":       func(uint64) uint64 { return 4 },
	} {
		j := newJournal(rows, id(0))
		for row := range rows {
			j = j.add(row, id(uint64(row)))
		}
		larger := newJournal(2*rows, id(0)).addFrom(j, 0, 70).addFrom(j, 70, rows)
		newest := map[uint64]int{}
		for row := range rows {
			newest[id(uint64(row))] = row
			for _, j := range []*journal{j, larger} {
				if got := j.id(row); got != id(uint64(row)) {
					t.Fatalf("%s: row %d has id %d", name, row, got)
				}
				for offset := range uint64(340 + rows) {
					asked := offset - 20
					if offset >= 340 {
						asked = id(offset - 340)
					}
					want, there := newest[asked]
					if got, ok := j.find(asked, row+1); ok != there || (ok && got != want) {
						t.Fatalf("%s: id %d in %d rows: got %d, %v; want %d, %v", name, asked, row+1, got, ok, want, there)
					}
				}
			}
		}
	}
}
