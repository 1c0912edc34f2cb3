package jaccard

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
)

// texts is a corpus in memory, which three goroutines read.
type texts struct {
	rows   []string
	passes int
}

// gap is a row that gives no text.
const gap = "\x00gap"

func corpusOf(rows []string) *texts { return &texts{rows: rows} }

func (c *texts) Read(ctx context.Context, wanted func(int) bool, newVisitor func() func(int, []byte) error) error {
	c.passes++
	var running sync.WaitGroup
	errs := make([]error, 3)
	for worker := range errs {
		visit := newVisitor()
		running.Add(1)
		go func() {
			defer running.Done()
			for row := worker; row < len(c.rows) && errs[worker] == nil; row += len(errs) {
				if (wanted == nil || wanted(row)) && c.rows[row] != gap {
					errs[worker] = visit(row, []byte(c.rows[row]))
				}
			}
		}()
	}
	running.Wait()
	return cmp.Or(cmp.Or(errs...), ctx.Err())
}

// A truth is the similarity of every two texts, whose words are parted by spaces.
type truth [][]float64

func newTruth(rows []string, words int) truth {
	holders := map[string][]int{}
	sizes := make([]int, len(rows))
	for i, text := range rows {
		all := strings.Fields(text)
		n := min(words, len(all))
		for first := 0; first+n <= len(all); first++ {
			shingle := strings.Join(all[first:first+n], " ")
			if h := holders[shingle]; len(h) == 0 || h[len(h)-1] != i {
				holders[shingle] = append(h, i)
				sizes[i]++
			}
		}
	}
	t := make(truth, len(rows))
	for i := range t {
		t[i] = make([]float64, len(rows))
	}
	for _, h := range holders {
		for _, a := range h {
			for _, b := range h {
				t[a][b]++
			}
		}
	}
	for a := range t {
		for b, shared := range t[a] {
			t[a][b] = shared / (float64(sizes[a]+sizes[b]) - shared)
		}
	}
	return t
}

func (t truth) pairs(threshold float64) (pairs []Pair) {
	for a := range t {
		for b := a + 1; b < len(t); b++ {
			if t[a][b] >= threshold {
				pairs = append(pairs, Pair{a, b, t[a][b]})
			}
		}
	}
	return pairs
}

// search takes the texts from split on as the queries.
func (t truth) search(split, k int, threshold float64) (pairs []Pair) {
	for query := split; query < len(t); query++ {
		var found []Pair
		for b, similarity := range t[query][:split] {
			if similarity >= threshold {
				found = append(found, Pair{query - split, b, similarity})
			}
		}
		slices.SortFunc(found, func(x, y Pair) int { return cmp.Or(cmp.Compare(y.Similarity, x.Similarity), x.B-y.B) })
		if k > 0 {
			found = found[:min(k, len(found))]
		}
		pairs = append(pairs, found...)
	}
	return pairs
}

// dedupe takes the texts before split as the other corpus.
func (t truth) dedupe(split int, threshold float64) (drops []Drop) {
	var kept []int
	for text := split; text < len(t); text++ {
		best := Drop{Text: text - split}
		for other, similarity := range t[text][:split] {
			if similarity >= threshold && similarity > best.Similarity {
				best = Drop{text - split, other, true, similarity}
			}
		}
		for _, other := range kept {
			if similarity := t[text][other]; !best.Against && similarity >= threshold && similarity > best.Similarity {
				best = Drop{text - split, other - split, false, similarity}
			}
		}
		if best.Similarity > 0 {
			drops = append(drops, best)
		} else {
			kept = append(kept, text)
		}
	}
	return drops
}

func (t truth) clusters(threshold float64) (clusters [][]uint64, unmatched int) {
	seen := make([]bool, len(t))
	for first := range t {
		var cluster []uint64
		var visit func(int)
		visit = func(a int) {
			if seen[a] {
				return
			}
			seen[a] = true
			cluster = append(cluster, uint64(a))
			if t[first][a] < threshold {
				unmatched++
			}
			for b, similarity := range t[a] {
				if similarity >= threshold {
					visit(b)
				}
			}
		}
		visit(first)
		if len(cluster) > 1 {
			slices.Sort(cluster)
			clusters = append(clusters, cluster)
		}
	}
	return clusters, unmatched
}

// families returns texts of up to so many words, most of them copies of an earlier one with some edits.
func families(rng *rand.Rand, n, longest, vocabulary int) []string {
	word := func() string { return fmt.Sprint("w", rng.IntN(1+rng.IntN(vocabulary))) }
	var all [][]string
	for i := range n {
		var words []string
		if i < 2 || rng.IntN(12) == 0 {
			for range 1 + rng.IntN(longest) {
				words = append(words, word())
			}
		} else {
			words = slices.Clone(all[rng.IntN(1+rng.IntN(i))])
			for range rng.IntN(3 + len(words)/12) {
				at := rng.IntN(len(words))
				switch rng.IntN(4) {
				case 0:
					words[at] = word()
				case 1:
					words = slices.Insert(words, at, word())
				case 2:
					words = append(words, fmt.Sprint("u", rng.Uint32()))
				default:
					words = words[:max(len(words)-1, 1)]
				}
			}
		}
		all = append(all, words)
	}
	rows := make([]string, n)
	for i, place := range rng.Perm(n) {
		rows[place] = strings.Join(all[i], " ")
	}
	return rows
}

// forms returns texts of one template, each followed by words of its own.
func forms(n, shared, own int) []string {
	var template strings.Builder
	for i := range shared {
		fmt.Fprint(&template, "w", i, " ")
	}
	rows := make([]string, n)
	for row := range rows {
		text := []byte(template.String())
		for i := range own {
			text = fmt.Append(text, "u", row, "x", i, " ")
		}
		rows[row] = string(text)
	}
	return rows
}
