package main

import (
	"encoding/csv"
	"strings"
	"testing"
)

func TestCellsStayText(t *testing.T) {
	same := []string{"beach.jpg", `C:\reports\x1b`, "escaped:a", `C:\photos\a "b", c;d`, "two\nlines", " spaced ", "0", "12345678901", "a=b", "2020.jpg", "é", "marble2", "1e"}
	marked := []string{`=HYPERLINK("x","y")`, "+1", "-1", "@SUM(A1)", " =1", "\t1", "＝1", "'quoted", "007", "123456789012",
		"1.10", "1e5", "2020-01-02", "2020-01-02T03:04", "1/2", "12:30", "50%", "$5", "TRUE", "MARCH1", "2-Sep", "1,000"}
	want := map[string]string{"a\x1b[2J\r": `'escaped:a\x1b[2J\r`, "C:\\\"\r": `'escaped:C:\\"\r`}
	for _, id := range same {
		want[id] = id
	}
	for _, id := range marked {
		want[id] = "'" + id
	}
	for id, cell := range want {
		row, err := csv.NewReader(strings.NewReader(string(appendCell(nil, []byte(id))) + ",1\n")).Read()
		if err != nil || len(row) != 2 || row[0] != cell {
			t.Errorf("%q became %q, %v; want %q", id, row, err, cell)
		}
	}
}
