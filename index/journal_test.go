package index

import "testing"

// A reader's snapshot may end before the rows that the writer has since added.
func TestJournalFindsAnIDAsOfEarlierRows(t *testing.T) {
	const rows, ids = 200, 7
	var j *journal
	for row := range rows {
		j = j.add(row, uint64(row%ids), []uint64{0})
	}
	for seen := range rows + 1 {
		for id := range ids {
			want := -1
			for row := id; row < seen; row += ids {
				want = row
			}
			if row, ok := j.find(uint64(id), seen); ok != (want >= 0) || (ok && row != want) {
				t.Fatalf("id %d in %d rows: got %d, %v; want %d", id, seen, row, ok, want)
			}
		}
	}
}
