package cli

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// Every copiedEvery-th text is a near copy of the one half as many before it.
const copiedEvery = 20

// textBytes is the mean size of a text's record in JSON Lines.
const textBytes = 3145

type textRow struct {
	ID   int    `json:"id" parquet:"id"`
	URL  string `json:"url" parquet:"url"`
	Text string `json:"text" parquet:"text"`
}

func (textRow) header() []string           { return []string{"url", "id", "text"} }
func (r textRow) cells() []string          { return []string{r.URL, strconv.Itoa(r.ID), r.Text} }
func (r textRow) line() string             { return strings.ReplaceAll(r.Text, "\n", " ") }
func (r textRow) packed(dst []byte) []byte { return append(dst, r.Text...) }
func (r textRow) element() (string, int)   { return "|u1", len(r.Text) }

func textFile(b *testing.B, format string, n int) string {
	return input(b, fmt.Sprintf("texts-%d.%s", n, format), spelled(format, n, articles(n)))
}

// BenchmarkTexts deduplicates JSON Lines in turns with the release's clusters, and times a bare
// decode of them on one goroutine. The metric x-file is the peak over the file's size.
func BenchmarkTexts(b *testing.B) {
	sizes := []int{100e6, 1000e6}
	if testing.Short() {
		sizes = sizes[:1]
	}
	for _, size := range sizes {
		texts := size / textBytes
		name := fmt.Sprintf("size=%dMB", size/1e6)
		measure := func(b *testing.B, args ...string) *job {
			file := textFile(b, "jsonl", texts)
			common := []string{"-jaccard", "0.8", "-workers", "2", file}
			j := ours(b, append(args, common...)...)
			j.measure(b, rival{"release", released(b, append([]string{"clusters"}, common...)...)})
			j.reportPeakOver(b, "file", sizeOf(b, file))
			return j
		}
		b.Run("op=clusters/"+name, func(b *testing.B) {
			checkTextClusters(b, string(measure(b, "clusters").out), texts)
		})
		b.Run("op=dedupe/"+name, func(b *testing.B) {
			j := measure(b, "dedupe", "-o", filepath.Join(scratch, "cleaned.jsonl"))
			if planted := texts / copiedEvery; j.rows() > planted || j.rows() < planted-planted/1000 {
				b.Fatalf("%d texts were dropped, but %d copies were planted", j.rows(), planted)
			}
		})
		b.Run("op=decode/"+name, func(b *testing.B) { benchDecode(b, textFile(b, "jsonl", texts), texts) })
	}
}

// checkTextClusters wants no cluster but those planted, and all but a thousandth of them.
func checkTextClusters(b *testing.B, out string, texts int) {
	clusters := map[string][]int{}
	for line := range strings.Lines(out) {
		cluster, label, _ := strings.Cut(strings.TrimSpace(line), "\t")
		id, err := strconv.Atoi(label)
		if err != nil {
			b.Fatalf("the row %q has no id", line)
		}
		clusters[cluster] = append(clusters[cluster], id)
	}
	for _, ids := range clusters {
		if len(ids) != 2 || ids[1]%copiedEvery != 0 || ids[0] != ids[1]-copiedEvery/2 {
			b.Fatalf("the cluster %v was not planted", ids)
		}
	}
	if planted := texts / copiedEvery; len(clusters) < planted-planted/1000 {
		b.Fatalf("%d clusters, but %d were planted", len(clusters), planted)
	}
}

func benchDecode(b *testing.B, path string, texts int) {
	for b.Loop() {
		f, err := os.Open(path)
		if err != nil {
			b.Fatal(err)
		}
		var record textRow
		for decoder := json.NewDecoder(bufio.NewReaderSize(f, 1<<20)); err == nil; {
			err = decoder.Decode(&record)
		}
		if closeErr := f.Close(); !errors.Is(err, io.EOF) || closeErr != nil || record.ID != texts {
			b.Fatalf("%d of %d texts: %v", record.ID, texts, errors.Join(err, closeErr))
		}
	}
}

// A language is made-up words, the commonest and shortest first.
type language struct {
	words []string
	space string
}

func newLanguage(rng *rand.Rand, first rune, letters, longest int, space string) language {
	l := language{make([]string, 50_000), space}
	for rank := range l.words {
		word := make([]rune, 1+rng.IntN(min(longest, 3+int(math.Log2(float64(rank+1))))))
		for i := range word {
			word[i] = first + rune(rng.IntN(letters))
		}
		l.words[rank] = string(word)
	}
	return l
}

// word follows Zipf's law, and sometimes ends a clause, a sentence or a paragraph.
func (l language) word(rng *rand.Rand) string {
	word := l.words[int(math.Pow(float64(len(l.words)), rng.Float64()))-1]
	switch n := rng.IntN(200); {
	case n < 12:
		return word + "," + l.space
	case n < 22:
		return word + "." + l.space
	case n < 25:
		return word + ".\n\n"
	case n < 26:
		return `"` + word + `"` + l.space
	}
	return word + l.space
}

// articles yields n texts of 1 to 5 KB, numbered from 1. A tenth are in Cyrillic, and a tenth in
// Chinese characters.
func articles(n int) iter.Seq[textRow] {
	return func(yield func(textRow) bool) {
		rng := newRandom()
		latin := newLanguage(rng, 'a', 26, 12, " ")
		cyrillic := newLanguage(rng, 'а', 32, 12, " ")
		chinese := newLanguage(rng, '一', 3000, 2, "")
		var original []string
		for texts := 1; texts <= n; texts++ {
			l := latin
			switch rng.IntN(10) {
			case 0:
				l = cyrillic
			case 1:
				l = chinese
			}
			var words []string
			if texts%copiedEvery == 0 {
				words = original
				for range 1 + len(words)/200 {
					words[rng.IntN(len(words))] = latin.word(rng)
				}
			} else {
				for left := 1000 + rng.IntN(4000); left > 0; left -= len(words[len(words)-1]) {
					words = append(words, l.word(rng))
				}
			}
			if texts%copiedEvery == copiedEvery/2 {
				original = words
			}
			if !yield(textRow{texts, fmt.Sprintf("https://example.org/pages/%x", rng.Uint64()), strings.Join(words, "")}) {
				return
			}
		}
	}
}
