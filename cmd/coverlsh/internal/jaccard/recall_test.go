package jaccard

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode"
)

var (
	recallPairs = flag.Int("pairs", 0, "the pairs that TestRecallAtTheThreshold plants for each threshold and length; 0 for a quick choice")
	licences    = flag.String("licences", "", "the path of spdx-full.json, for TestRecallOnLicences")
)

const leastRecall = 0.995

// plantPairs returns texts of which each two share so many words of their union, and no others any.
func plantPairs(pairs, shared, union int) []string {
	rows := make([]string, 0, 2*pairs)
	for pair := range pairs {
		var texts [2][]byte
		for i := range union {
			for side := range texts {
				if i < shared || i%2 == side {
					texts[side] = append(strconv.AppendInt(texts[side], int64(pair*union+i), 36), ' ')
				}
			}
		}
		rows = append(rows, string(texts[0]), string(texts[1]))
	}
	return rows
}

// Pairs that lie exactly at the threshold, with no third text to link them, are the hardest to find.
func TestRecallAtTheThreshold(t *testing.T) {
	pairs, multiples := 3000, []int{1, 5}
	fractions := [][2]int{{4, 5}, {1, 2}, {1, 10}, {1, 4}, {1, 3}, {2, 5}, {3, 5}, {7, 10}, {3, 4}, {9, 10}, {19, 20}}
	switch {
	case *recallPairs > 0:
		pairs, multiples = *recallPairs, []int{1, 2, 10, 100}
	case testing.Short():
		multiples = multiples[:1]
		fractions = fractions[:2]
	}
	for _, fraction := range fractions {
		threshold := float64(fraction[0]) / float64(fraction[1])
		for _, multiple := range multiples {
			union := multiple * fraction[1]
			found := pairsOf(t, plantPairs(pairs, multiple*fraction[0], union), Options{Threshold: threshold, Shingle: 1})
			for _, p := range found {
				if p.A%2 != 0 || p.B != p.A+1 || p.Similarity != threshold {
					t.Fatalf("%v was not planted at %v", p, threshold)
				}
			}
			reportRecall(t, fmt.Sprintf("threshold %.2f, %d shingles", threshold, union), len(found), pairs)
		}
	}
}

func reportRecall(t *testing.T, what string, found, all int) {
	t.Helper()
	recall := float64(found) / float64(all)
	t.Logf("%s: %d of %d pairs, %.2f%%", what, found, all, 100*recall)
	if recall < leastRecall {
		t.Errorf("%s: the recall is too low", what)
	}
}

func TestRecallOnLicences(t *testing.T) {
	if *licences == "" {
		t.Skip("needs -licences")
	}
	data, err := os.ReadFile(*licences)
	if err != nil {
		t.Fatal(err)
	}
	var byName map[string]struct{ LicenseText string }
	if err := json.Unmarshal(data, &byName); err != nil {
		t.Fatal(err)
	}
	var rows, spaced []string
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		var words strings.Builder
		for _, r := range strings.ToLower(byName[name].LicenseText) {
			switch {
			case !unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark):
				words.WriteByte(' ')
			case unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana):
				words.WriteString(" " + string(r) + " ")
			default:
				words.WriteRune(r)
			}
		}
		rows = append(rows, byName[name].LicenseText)
		spaced = append(spaced, words.String())
	}
	for _, words := range []int{1, 3, 5} {
		truth := newTruth(spaced, words)
		for _, threshold := range []float64{0.05, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1} {
			found := pairsOf(t, rows, Options{Threshold: threshold, Shingle: words})
			for _, p := range found {
				if want := truth[p.A][p.B]; p.Similarity != want || want < threshold {
					t.Fatalf("%v at %v, but the similarity is %v", p, threshold, want)
				}
			}
			reportRecall(t, fmt.Sprintf("threshold %v, shingles of %d", threshold, words), len(found), len(truth.pairs(threshold)))
		}
	}
}
