package main

import (
	"fmt"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
)

// crowd returns codes of which some are alone and some have thousands of copies, in no order.
func crowd(n int) (codes []uint64, text string) {
	random := rand.New(rand.NewPCG(3, 4))
	var b strings.Builder
	for i := range n {
		code := random.Uint64()
		if i%300 > 20 && i > n/8 {
			code = 0xff00ff00ff00ff00 ^ random.Uint64()&3
		}
		codes = append(codes, code)
		fmt.Fprintf(&b, "%016x\n", code)
	}
	return codes, b.String()
}

// Batches grow on the lone codes, are given up on the copies, and with -k turn to the nearest and back.
func TestCrowdedSearch(t *testing.T) {
	if testing.Short() {
		t.Skip("finds millions of matches")
	}
	base, text := crowd(3000)
	queries := base[:900]
	inFolder(t, map[string]string{"base": text, "queries": text[:17*len(queries)]})
	for flags, k := range map[string]int{"": len(base), "-k 2": 2} {
		var want strings.Builder
		for i, query := range queries {
			left := k
			for distance := range 3 {
				for j, code := range base {
					if left > 0 && bits.OnesCount64(query^code) == distance {
						fmt.Fprintf(&want, "%d\t%d\t%d\n", i, j, distance)
						left--
					}
				}
			}
		}
		expect(t, "search -r 2 base queries "+flags, want.String())
	}
}

func TestSearchDoesNotHoldEveryMatch(t *testing.T) {
	const n = 20_000 // all matches would take 6 GB
	inFolder(t, map[string]string{"equal": strings.Repeat("ff00ff00ff00ff00\n", n)})
	var want strings.Builder
	for i := range n / 100 {
		fmt.Fprintf(&want, "%d\t0\t0\n", i)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	got := execute(t, strings.Repeat("ff00ff00ff00ff00\n", n/100), "search -r 3 -k 1 equal -")
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; got != (result{stdout: want.String()}) || allocated > 16*n*n/100/4 {
		t.Errorf("allocated %d bytes, and got %.200v", allocated, got)
	}
}

func TestManyPairsKeepTheirOrder(t *testing.T) {
	_, text := crowd(200)
	inFolder(t, map[string]string{"codes": text})
	usual := manyPairs
	defer func() { manyPairs = usual }()
	for _, line := range []string{"pairs -r 1 codes", "pairs -tanimoto 0.96 codes", "pairs -r 1 -max-memory 2400 codes"} {
		manyPairs = usual
		sorted := execute(t, "", line)
		manyPairs = 300
		streamed := execute(t, "", line)
		if sorted.stderr != "" || strings.Count(sorted.stdout, "\n") <= manyPairs || streamed.stdout != sorted.stdout ||
			!strings.Contains(streamed.stderr, "more than 300 pairs") || !strings.Contains(streamed.stderr, "coverlsh clusters") {
			t.Errorf("%s:\nsorted   %.200v\nstreamed %.200v", line, sorted, streamed)
		}
	}
}

func TestATightBudgetWarnsWithAdviceThatWorks(t *testing.T) {
	if testing.Short() {
		t.Skip("needs enough codes for tables to be far quicker than a scan")
	}
	var text strings.Builder
	for random := rand.New(rand.NewPCG(5, 6)); text.Len() < 17*200_000; {
		fmt.Fprintf(&text, "%016x\n", random.Uint64())
	}
	inFolder(t, map[string]string{"codes": text.String()})
	got := execute(t, "", "build -r 3 -max-memory 1700K -o tight codes")
	_, advice, found := strings.Cut(got.stderr, "times as slow as it would be with ")
	if got.code != 0 || !found {
		t.Fatalf("got %+v", got)
	}
	expect(t, "build -r 3 -o ample codes "+advice, "")
	if info := execute(t, "", "info ample"); !strings.Contains(info.stdout, "tables") {
		t.Errorf("after %s: %+v", advice, info)
	}
}
