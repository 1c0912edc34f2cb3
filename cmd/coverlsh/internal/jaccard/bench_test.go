package jaccard

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// rewritten returns texts of one template, in which so many words are replaced at random places.
func rewritten(n, edits int) []string {
	const words = 200
	rng := rand.New(rand.NewPCG(1, 2))
	template := strings.Fields(forms(1, words, 0)[0])
	rows := make([]string, n)
	for row := range rows {
		text := slices.Clone(template)
		for _, at := range rng.Perm(words / 3)[:edits] {
			text[3*at] = uniqueWord(rng)
		}
		rows[row] = strings.Join(text, " ")
	}
	return rows
}

// filled returns texts of one template, each followed by so many words at random.
func filled(n, shared, own int, newWord func(*rand.Rand) string) []string {
	rng := rand.New(rand.NewPCG(1, 2))
	rows := forms(n, shared, 0)
	for row := range rows {
		words := make([]string, own)
		for i := range words {
			words[i] = newWord(rng)
		}
		rows[row] += strings.Join(words, " ")
	}
	return rows
}

func uniqueWord(rng *rand.Rand) string { return fmt.Sprint("u", rng.Uint64N(1e12)) }
func commonWord(rng *rand.Rand) string { return fmt.Sprint("c", rng.IntN(1000)) }
func zipfWord(rng *rand.Rand) string   { return fmt.Sprint("z", int(math.Pow(50_000, rng.Float64()))) }

// withCopies follows each text by a near copy.
func withCopies(rows []string) (all []string) {
	for _, text := range rows {
		all = append(all, text, text+" again")
	}
	return all
}

// BenchmarkScale has the corpora that tempt a join into quadratic time.
func BenchmarkScale(b *testing.B) {
	for _, c := range []struct {
		name      string
		threshold float64
		rows      func(n int) []string
	}{
		{"equal", 0.8, func(n int) []string { return forms(n, 50, 0) }},
		{"near", 0.8, func(n int) []string { return forms(n, 50, 2) }},
		{"near-rewritten", 0.8, func(n int) []string { return rewritten(n, 2) }},
		{"form", 0.8, func(n int) []string { return forms(n, 42, 7) }},
		{"form-long", 0.8, func(n int) []string { return forms(n, 202, 26) }},
		{"form-common-words", 0.8, func(n int) []string { return filled(n, 42, 9, commonWord) }},
		{"form-with-copies", 0.8, func(n int) []string { return withCopies(forms(n/2, 42, 7)) }},
		{"two-families", 0.8, func(n int) []string { return append(forms(n/2, 50, 1), forms(n/2, 64, 1)...) }},
		{"some-rewritten", 0.8, func(n int) []string { return rewritten(n, 4) }},
		{"much-rewritten", 0.8, func(n int) []string { return rewritten(n, 7) }},
		{"prose-0.5", 0.5, func(n int) []string { return withCopies(filled(n/2, 0, 100, zipfWord)) }},
		{"prose-0.3", 0.3, func(n int) []string { return withCopies(filled(n/2, 0, 100, zipfWord)) }},
		{"prose-0.1", 0.1, func(n int) []string { return withCopies(filled(n/2, 0, 100, zipfWord)) }},
	} {
		for _, n := range []int{20_000, 200_000} {
			b.Run(fmt.Sprintf("texts=%s/n=%d", c.name, n), func(b *testing.B) {
				rows := c.rows(n)
				opts := Options{Threshold: c.threshold}
				b.Run("op=Dedupe", func(b *testing.B) {
					for b.Loop() {
						b.ReportMetric(float64(len(dropsOf(b, rows, nil, opts))), "dropped")
					}
				})
				b.Run("op=Clusters", func(b *testing.B) {
					for b.Loop() {
						if _, _, err := Clusters(b.Context(), corpusOf(rows), opts); err != nil {
							b.Fatal(err)
						}
					}
				})
			})
		}
	}
}
