package cli

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

// Every copiedEvery-th text is a near copy of the one half as many before it.
const copiedEvery = 20

// BenchmarkTexts deduplicates JSON Lines, beside a bare decode of them on one goroutine.
func BenchmarkTexts(b *testing.B) {
	sizes := []int64{100e6, 1000e6}
	if testing.Short() {
		sizes = sizes[:1]
	}
	dir := b.TempDir()
	for _, size := range sizes {
		path, texts := filepath.Join(dir, "texts.jsonl"), 0
		run := func(impl string, bench func(*testing.B)) {
			b.Run(fmt.Sprintf("op=texts/size=%dMB/impl=%s", size/1e6, impl), func(b *testing.B) {
				if texts == 0 {
					texts = writeTexts(b, path, size)
				}
				b.SetBytes(size)
				bench(b)
			})
		}
		run("coverlsh", func(b *testing.B) { benchTextClusters(b, buildCommand(b, dir), path, texts) })
		run("encoding-json", func(b *testing.B) { benchDecode(b, path, texts) })
	}
}

type textRecord struct {
	ID   int    `json:"id"`
	URL  string `json:"url"`
	Text string `json:"text"`
}

func benchTextClusters(b *testing.B, command, path string, texts int) {
	forgetPeak()
	var peak int64
	var cpu time.Duration
	var out []byte
	for b.Loop() {
		cmd := exec.Command(command, "clusters", "-jaccard", "0.8", "-workers", "2", path)
		cmd.Stderr = os.Stderr
		var err error
		if out, err = cmd.Output(); err != nil {
			b.Fatal(err)
		}
		peak, cpu = max(peak, peakBytes(cmd.ProcessState)), cpu+cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime()
	}
	checkTextClusters(b, string(out), texts)
	b.ReportMetric(float64(cpu)/float64(b.N), "cpu-ns/op")
	if peak > 0 {
		b.ReportMetric(float64(peak)/(1<<20), "peak-MiB")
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
		var record textRecord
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

// writeTexts writes texts of 1 to 5 KB, numbered from 1, and returns their number.
// A tenth are in Cyrillic, and a tenth in Chinese characters.
func writeTexts(b *testing.B, path string, size int64) (texts int) {
	f, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	rng, w := rand.New(rand.NewPCG(1, 2)), bufio.NewWriter(f)
	latin, cyrillic, chinese := newLanguage(rng, 'a', 26, 12, " "), newLanguage(rng, 'а', 32, 12, " "), newLanguage(rng, '一', 3000, 2, "")
	var original []string
	for written := int64(0); written < size; {
		texts++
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
		line, err := json.Marshal(textRecord{texts, fmt.Sprintf("https://example.org/pages/%x", rng.Uint64()), strings.Join(words, "")})
		if err != nil {
			b.Fatal(err)
		}
		n, _ := w.Write(append(line, '\n')) // Flush reports any error
		if written += int64(n); n == 0 {
			break
		}
	}
	if err := errors.Join(w.Flush(), f.Close()); err != nil {
		b.Fatal(err)
	}
	return texts
}
