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

// recalls runs the program, and returns the two recalls that it prints for each stage.
func recalls(t *testing.T, vectors [][]float32, s settings) (all [4][2]float64) {
	t.Helper()
	var out strings.Builder
	if err := run(t.Context(), vectors, s, &out); err != nil {
		t.Fatal(err)
	}
	for i, line := range strings.Split(strings.TrimSpace(out.String()), "\n")[2:] {
		fields := strings.Fields(line)
		for j, field := range fields[len(fields)-3:][:2] {
			value, err := strconv.ParseFloat(field, 64)
			if err != nil {
				t.Fatal(err)
			}
			all[i][j] = value
		}
	}
	return all
}

// naiveScores returns what each stage ranks a vector by, one number at a time.
func naiveScores(vector, query, mean []float64) (signs, estimate, cosine float64) {
	low, high := math.Inf(1), math.Inf(-1)
	for i := range query {
		low = min(low, query[i]-mean[i])
		high = max(high, query[i]-mean[i])
	}
	step := (high - low) / 15
	var squares, magnitudes, signed float64
	for i := range vector {
		offset, queryOffset := vector[i]-mean[i], query[i]-mean[i]
		if (offset > 0) == (queryOffset > 0) {
			signs++
		}
		signed += math.Copysign(1, offset) * (low + step*math.Round((queryOffset-low)/step))
		squares += offset * offset
		magnitudes += math.Abs(offset)
		estimate += mean[i] * offset
		cosine += vector[i] * query[i]
	}
	return signs, estimate + signed*squares/magnitudes, cosine
}

func widen(vector []float32) (wide []float64) {
	for _, value := range vector {
		wide = append(wide, float64(value))
	}
	return wide
}

// naiveRecalls sorts all the rows that each stage gets by that stage's score.
func naiveRecalls(base, queries [][]float32, s settings) (all [4][2]float64) {
	mean := make([]float64, len(base[0]))
	for _, vector := range base {
		for i, value := range vector {
			mean[i] += float64(value) / float64(len(base))
		}
	}
	for _, query := range queries {
		rows, scores := make([]int, len(base)), make([][3]float64, len(base))
		for row, vector := range base {
			rows[row] = row
			scores[row][0], scores[row][1], scores[row][2] = naiveScores(widen(vector), widen(query), mean)
		}
		best := func(rows []int, score, count int) []int {
			higherFirst := func(a, b int) int { return cmp.Compare(scores[b][score], scores[a][score]) }
			return slices.SortedStableFunc(slices.Values(rows), higherFirst)[:count]
		}
		truth := best(rows, 2, s.k)
		candidates := best(rows, 0, s.candidates)
		shortlist := best(candidates, 1, s.shortlist)
		for stage, picked := range [][]int{truth, candidates, shortlist, best(shortlist, 2, s.k)} {
			for _, row := range truth {
				if slices.Contains(picked[:s.k], row) {
					all[stage][0]++
				}
				if slices.Contains(picked, row) {
					all[stage][1]++
				}
			}
		}
	}
	for stage := range all {
		all[stage][0] /= float64(s.k * len(queries))
		all[stage][1] /= float64(s.k * len(queries))
	}
	return all
}

func TestPrintsTheTrueRecalls(t *testing.T) {
	for _, size := range []int{100, 384} { // 100 bits do not fill whole bytes
		vectors := makeVectors(2000, size)
		s := settings{k: 10, candidates: 200, shortlist: 40, queries: 20}
		base, queries := setAside(vectors, s.queries)
		if len(base) != 1980 || len(queries) != 20 {
			t.Fatalf("%d vectors are left beside %d queries", len(base), len(queries))
		}
		got, want := recalls(t, vectors, s), naiveRecalls(base, queries, s)
		if got != want {
			t.Errorf("size %d: got %v, want %v", size, got, want)
		}
		signs, weights, floats := got[1][0], got[2][0], got[3][0]
		if weights < signs+0.05 || floats < weights+0.1 || floats < 0.85 {
			t.Errorf("size %d: the recalls %v show no clear gain from each stage", size, got)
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
	if all := recalls(t, slices.Repeat(got, 3), settings{k: 4, candidates: 1000, shortlist: 1000, queries: 7}); all[3][0] != 1 {
		t.Errorf("the recalls are %v", all)
	}
}

// Here every offset is zero, so there is nothing to round or to scale.
func TestVectorsThatAreAllTheSame(t *testing.T) {
	all := recalls(t, slices.Repeat([][]float32{{1, 0}}, 9), settings{k: 2, candidates: 4, queries: 1})
	if all[3][0] != 1 {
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
		{"x,y\n1,2\n", settings{1, 1, 1, 1}, `vectors.txt:1: "x" is not`},
		{"1 2\n\n3 NaN\n", settings{1, 1, 1, 1}, `vectors.txt:3: "NaN" is not`},
		{"1 2\n3 1e99\n", settings{1, 1, 1, 1}, `vectors.txt:2: "1e99" is not`},
		{"1 2\n3 4 5\n", settings{1, 1, 1, 1}, "vectors.txt:2: this vector has 3 numbers"},
		{"1 2\n0 0\n", settings{1, 1, 1, 1}, "vectors.txt:2: a vector of zeros"},
		{"", settings{1, 1, 1, 1}, "0 vectors are too few"},
		{three, settings{2, 2, 1, 2}, "3 vectors are too few"},
		{three, settings{0, 1, 1, 1}, "-k (0)"},
		{three, settings{1, 1, 1, 0}, "-queries (0)"},
		{three, settings{2, 1, 1, 1}, "-candidates (1)"},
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
