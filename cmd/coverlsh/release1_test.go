package main

import (
	"fmt"
	"math/big"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// A release1Row is a code in hexadecimal, and its id as the command prints it in JSON.
type release1Row struct{ id, hex string }

const (
	release1A = "c3d1e0f08c1e3f27"
	release1B = "953b6acc0d15f352"
	release1C = "c3d1e0f08c1e3f24"
	release1D = "c3d1e0f08c1e3fd8"
)

// release1Indexes says what the files in testdata/release1 hold.
var release1Indexes = map[string]struct {
	bits, radius int
	rows         []release1Row
}{
	"empty": {64, 3, nil},
	"rows":  {64, 3, []release1Row{{"0", release1A}, {"1", release1B}, {"2", release1C}, {"3", release1A}}},
	"gaps":  {64, 2, []release1Row{{"0", release1B}, {"2", release1C}, {"5", release1A}}},
	"labels": {64, 8, []release1Row{
		{`"beach.jpg"`, release1A}, {`"café, 東京.png"`, release1B}, {`"a\\b"`, release1C}, {`"beach.jpg"`, release1D}}},
	"numbers": {128, 4, []release1Row{
		{`"18446744073709551615"`, release1A + release1B}, {`"007"`, release1B + release1A}, {`"42"`, release1C + release1B}}},
	"files": {64, 2, []release1Row{
		{`"rows.txt:0"`, release1A}, {`"rows.txt:1"`, release1B}, {`"rows.txt:2"`, release1C}, {`"rows.txt:3"`, release1A},
		{`"gaps.txt:0"`, release1B}, {`"gaps.txt:2"`, release1C}, {`"gaps.txt:5"`, release1A}, {`"more.csv:dog.jpg"`, release1D}}},
	"fps": {166, 5, []release1Row{
		{`"first"`, release1A + release1B + "010203043f"}, {`"second"`, release1B + release1A + "ff00000020"}, {`"third"`, release1C + release1B + "010203041f"}}},
}

func release1Distance(a, b release1Row) int {
	x, _ := new(big.Int).SetString(a.hex, 16)
	y, _ := new(big.Int).SetString(b.hex, 16)
	return strings.Count(x.Xor(x, y).Text(2), "1")
}

// release1Search returns what search -json prints when the rows are their own queries.
func release1Search(rows []release1Row, radius int) (out string) {
	for i, query := range rows {
		sorted := slices.SortedStableFunc(slices.Values(rows), func(a, b release1Row) int {
			return release1Distance(query, a) - release1Distance(query, b)
		})
		for _, row := range sorted {
			if d := release1Distance(query, row); d <= radius {
				out += fmt.Sprintf(`{"query":%d,"match":%s,"distance":%d}`+"\n", i, row.id, d)
			}
		}
	}
	return out
}

func release1Pairs(rows []release1Row) (out string) {
	for i, a := range rows {
		for _, b := range rows[i+1:] {
			out += fmt.Sprintf(`{"a":%s,"b":%s,"distance":%d}`+"\n", a.id, b.id, release1Distance(a, b))
		}
	}
	return out
}

func TestRelease1IndexesKeepTheirCodesAndIDs(t *testing.T) {
	for name, sample := range release1Indexes {
		t.Run(name, func(t *testing.T) {
			queries := release1A + "\n" // for the empty index
			if sample.rows != nil {
				queries = ""
			}
			for _, row := range sample.rows {
				queries += row.hex + "\n"
			}
			inFolder(t, map[string]string{"old": readFile(t, filepath.Join("testdata", "release1", name+".coverlsh")), "queries": queries})
			// Standard error is left alone, as it may advise saving the index anew.
			output := func(line string) string {
				got := execute(t, "", line)
				if got.code != 0 {
					t.Fatalf("%s: %+v", line, got)
				}
				return got.stdout
			}
			output(fmt.Sprintf("build -r %d -o new old", sample.radius))
			for _, file := range []string{"old", "new"} {
				for line, want := range map[string]string{
					"search -json " + file + " queries":         release1Search(sample.rows, sample.radius),
					"search -json -r 1000 " + file + " queries": release1Search(sample.rows, 1000),
					"search -json -k 1000 " + file + " queries": release1Search(sample.rows, 1000),
					"pairs -json -r 1000 " + file:               release1Pairs(sample.rows),
				} {
					if got := output(line); got != want {
						t.Errorf("%s:\ngot\n%swant\n%s", line, got, want)
					}
				}
				members := strings.FieldsFunc(output("info -json "+file), func(r rune) bool { return strings.ContainsRune("{},\n", r) })
				for key, value := range map[string]int{"bits": sample.bits, "codes": len(sample.rows), "radius": sample.radius} {
					if want := fmt.Sprintf("%q:%d", key, value); !slices.Contains(members, want) {
						t.Errorf("info on %s lacks %s in %s", file, want, members)
					}
				}
			}
		})
	}
}
