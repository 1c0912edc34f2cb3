package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// recalls runs the program, and returns the three recalls that it prints.
func recalls(t *testing.T, vectors [][]float32, s settings) (all [3]float64) {
	t.Helper()
	var out strings.Builder
	if err := run(t.Context(), vectors, s, &out); err != nil {
		t.Fatal(err)
	}
	for i, line := range strings.Split(strings.TrimSpace(out.String()), "\n")[2:] {
		fields := strings.Fields(line)
		var err error
		if all[i], err = strconv.ParseFloat(fields[len(fields)-2], 64); err != nil {
			t.Fatal(err)
		}
	}
	return all
}

// naiveRecall ranks every vector by differing signs and by cosine. Rescoring keeps
// each true neighbour that is a candidate, so the recall is the share of those.
func naiveRecall(base, queries [][]float32, k, candidates int) float64 {
	found := 0
	for _, query := range queries {
		rows, differing, cosine := make([]int, len(base)), make([]int, len(base)), make([]float64, len(base))
		for row, vector := range base {
			rows[row] = row
			for i := range vector {
				cosine[row] += float64(vector[i]) * float64(query[i])
				if (vector[i] > 0) != (query[i] > 0) {
					differing[row]++
				}
			}
		}
		bySigns := slices.SortedStableFunc(slices.Values(rows), func(a, b int) int { return differing[a] - differing[b] })
		slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(cosine[b], cosine[a]) })
		for _, row := range rows[:k] {
			if slices.Contains(bySigns[:candidates], row) {
				found++
			}
		}
	}
	return float64(found) / float64(k*len(queries))
}

func TestPrintsTheTrueRecall(t *testing.T) {
	for _, size := range []int{100, 384} { // 100 bits do not fill whole bytes
		vectors := makeVectors(2000, size)
		base, queries := setAside(vectors, 20)
		if len(base) != 1980 || len(queries) != 20 {
			t.Fatalf("%d vectors are left beside %d queries", len(base), len(queries))
		}
		got := recalls(t, vectors, settings{k: 10, candidates: 100, queries: 20})
		want := [3]float64{1, naiveRecall(base, queries, 10, 10), naiveRecall(base, queries, 10, 100)}
		if got != want || got[2] < 0.85 || got[2] < got[1]+0.2 {
			t.Errorf("size %d: got %v, want %v, with a clear gain from rescoring", size, got, want)
		}
	}
}

func fileOf(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "vectors.txt")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestReadsAUsersVectors(t *testing.T) {
	want := makeVectors(50, 30)
	var text strings.Builder
	for row, vector := range want {
		var fields []string
		for _, value := range vector {
			fields = append(fields, fmt.Sprintf("%.18e", value*float32(row+1)))
		}
		text.WriteString(strings.Join(fields, []string{" ", ",", ", ", "\t"}[row%4]) + "\r\n\n")
	}
	got, err := readVectors(fileOf(t, text.String()))
	near := func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-6 }
	if err != nil || !slices.EqualFunc(got, want, func(a, b []float32) bool { return slices.EqualFunc(a, b, near) }) {
		t.Fatalf("got %v and %v, want %v", got, err, want)
	}
	// Every vector is a candidate here, and each has equals.
	if all := recalls(t, slices.Repeat(got, 3), settings{k: 4, candidates: 1000, queries: 7}); all[2] != 1 {
		t.Errorf("the recalls are %v", all)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	const three = "1 2\n3 4\n5 6\n"
	for _, c := range []struct {
		text string
		settings
		want string
	}{
		{"x,y\n1,2\n", settings{1, 1, 1}, `vectors.txt:1: "x" is not`},
		{"1 2\n\n3 NaN\n", settings{1, 1, 1}, `vectors.txt:3: "NaN" is not`},
		{"1 2\n3 1e99\n", settings{1, 1, 1}, `vectors.txt:2: "1e99" is not`},
		{"1 2\n3 4 5\n", settings{1, 1, 1}, "vectors.txt:2: this vector has 3 numbers"},
		{"1 2\n0 0\n", settings{1, 1, 1}, "vectors.txt:2: a vector of zeros"},
		{"", settings{1, 1, 1}, "0 vectors are too few"},
		{three, settings{2, 2, 2}, "3 vectors are too few"},
		{three, settings{0, 1, 1}, "-k (0)"},
		{three, settings{1, 1, 0}, "-queries (0)"},
		{three, settings{2, 1, 1}, "-candidates (1)"},
	} {
		vectors, err := readVectors(fileOf(t, c.text))
		if err == nil {
			err = run(t.Context(), vectors, c.settings, io.Discard)
		}
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q, %+v: got %v, want %q", c.text, c.settings, err, c.want)
		}
	}
}
