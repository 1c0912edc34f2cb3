package results

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestRead(t *testing.T) {
	set, err := Read(strings.NewReader(`cpu: Some CPU
BenchmarkK/op=A/impl=roaring-avx2-8   10   30 ns/op   5.5 MB/s
BenchmarkK/op=A/impl=roaring-avx2-8   10   10 ns/op
BenchmarkK/op=A/impl=roaring-avx2-8   10   11 ns/op
BenchmarkK/op=B
    k_test.go:1: a log line
BenchmarkK/op=B/impl=go   10   7 ns/op
PASS
`))
	if err != nil {
		t.Fatal(err)
	}
	if got := set.Where("subject", "K").Where("cpu", "Some CPU").Values("impl"); !slices.Equal(got, []string{"roaring-avx2", "go"}) {
		t.Errorf("impl: got %q", got)
	}
	if a := set.Where("op", "A"); a.Median("ns/op") != 11 || a.Median("MB/s") != 5.5 || !math.IsNaN(a.Median("B/op")) {
		t.Errorf("wrong medians of %v", a)
	}
}

func TestReadNamesABrokenLine(t *testing.T) {
	for _, line := range []string{"BenchmarkK 10", "BenchmarkK 10 30", "BenchmarkK 10 fast ns/op"} {
		if _, err := Read(strings.NewReader("\n" + line)); err == nil || !strings.Contains(err.Error(), "line 2") {
			t.Errorf("%q: got %v", line, err)
		}
	}
}

func TestNumber(t *testing.T) {
	for value, want := range map[string]float64{"64": 64, "100k": 1e5, "1.5M": 1.5e6, "16KiB": 16384, "8B": 8} {
		if got := Number(value); got != want {
			t.Errorf("Number(%q) = %v, want %v", value, got, want)
		}
	}
	if got := Number("2x8KiB"); !math.IsNaN(got) {
		t.Errorf("got %v, want NaN", got)
	}
}
