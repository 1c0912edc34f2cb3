package cli

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"
)

// tenfold runs a job on n rows, in turns with the same on a tenth of them. So x-tenth is 10 where
// the cost is linear.
func tenfold(b *testing.B, n int, file func(rows int) string, args ...string) *job {
	j := ours(b, append(args[:len(args):len(args)], file(n))...)
	j.measure(b, rival{"tenth", ours(b, append(args, file(n/10))...)})
	return j
}

// scaled returns a number of rows, or a tenth of it for a quick run.
func scaled(n int) int {
	if testing.Short() {
		return n / 10
	}
	return n
}

// BenchmarkFormats reads each kind of input in each format, with little other work.
func BenchmarkFormats(b *testing.B) {
	saved := filepath.Join(scratch, "saved")
	for _, kind := range []struct {
		name    string
		rows    int
		file    func(b *testing.B, format string, n int) string
		args    []string
		formats []string
	}{
		{"codes", 3_000_000, codeFile, []string{"pairs", "-r", "3"}, []string{"hex", "csv", "csv.gz", "jsonl", "jsonl.zst", "parquet", "npy"}},
		{"vectors", 100_000, vectorFile, []string{"build", "-cosine", "0.9", "-o", saved}, []string{"csv", "jsonl", "parquet", "npy", "fvecs"}},
		{"texts", 30_000, textFile, []string{"clusters", "-jaccard", "0.8"}, []string{"txt", "csv", "jsonl", "jsonl.zst", "parquet"}},
	} {
		n := scaled(kind.rows)
		for _, format := range kind.formats {
			b.Run(fmt.Sprintf("kind=%s/rows=%d/format=%s", kind.name, n, format), func(b *testing.B) {
				tenfold(b, n, func(rows int) string { return kind.file(b, format, rows) }, kind.args...)
			})
		}
	}
}

// A crowd is a kind of file on which a plain join is quadratic.
type crowd struct {
	name, format string
	flags        []string
	content      func(n int) content
	allMatch     bool // or else none does
}

var crowds = []crowd{
	{"hamming", "hex", []string{"-r", "8"}, func(n int) content { return spelled("hex", n, nearCodes(n, 256, 4)) }, true},
	{"tanimoto", "hex", []string{"-tanimoto", "0.8"}, func(n int) content { return spelled("hex", n, nearCodes(n, 1024, 4)) }, true},
	{"cosine", "npy", []string{"-cosine", "0.95"}, func(n int) content { return spelled("npy", n, normalVectors(n, 10)) }, true},
	{"jaccard", "jsonl", []string{"-jaccard", "0.8"}, func(n int) content { return spelled("jsonl", n, formLetters(n, 60, 2)) }, true},
	// Any two share 40 of their 54 shingles.
	{"template", "jsonl", []string{"-jaccard", "0.8"}, func(n int) content { return spelled("jsonl", n, formLetters(n, 42, 7)) }, false},
}

// BenchmarkCrowds runs on items that all match each other though few are equal, and on texts that
// all nearly match.
func BenchmarkCrowds(b *testing.B) {
	n := scaled(200_000)
	for _, c := range crowds {
		for _, op := range []string{"dedupe", "clusters"} {
			b.Run(fmt.Sprintf("op=%s/rows=%d/crowd=%s", op, n, c.name), func(b *testing.B) {
				file := func(rows int) string {
					return input(b, fmt.Sprintf("%s-%d.%s", c.name, rows, c.format), c.content(rows))
				}
				j := tenfold(b, n, file, append([]string{op}, c.flags...)...)
				want := 0
				if c.allMatch {
					want = map[string]int{"dedupe": n - 1, "clusters": n}[op]
				}
				if j.rows() != want {
					b.Fatalf("%d rows, want %d", j.rows(), want)
				}
			})
		}
	}
	b.Run(fmt.Sprintf("op=nearest/rows=%d/crowd=equal", n), func(b *testing.B) {
		const k = 5
		search := func(rows int) *job {
			file := input(b, fmt.Sprintf("equal-%d.hex", rows), spelled("hex", rows, nearCodes(rows, 1024, 0)))
			return ours(b, "search", "-notation", "hex", "-tanimoto", "0.7", "-k", fmt.Sprint(k), file, file)
		}
		j := search(n)
		j.measure(b, rival{"tenth", search(n / 10)})
		if j.rows() != k*n {
			b.Fatalf("%d rows, want %d", j.rows(), k*n)
		}
	})
}

// nearCodes yields n copies of one code, in each of which some bits are flipped. An eighth of its bits are set.
func nearCodes(n, bits, flips int) iter.Seq[codeRow] {
	return func(yield func(codeRow) bool) {
		random := newRandom()
		center := make([]byte, bits/8)
		for i := range center {
			center[i] = 1 << random.IntN(8)
		}
		code := make([]byte, len(center))
		for range n {
			copy(code, center)
			for range flips {
				code[random.IntN(len(code))] ^= 1 << random.IntN(8)
			}
			if !yield(codeRow{Hash: fmt.Sprintf("%x", code)}) {
				return
			}
		}
	}
}

// formLetters yields n texts that start with the same words, and end with some of their own.
func formLetters(n, shared, own int) iter.Seq[textRow] {
	return func(yield func(textRow) bool) {
		random := newRandom()
		form := madeUpWords(random, shared)
		for i := 1; i <= n; i++ {
			if !yield(textRow{ID: i, Text: form + madeUpWords(random, own)}) {
				return
			}
		}
	}
}

func madeUpWords(random *rand.Rand, n int) string {
	var text strings.Builder
	for range n {
		fmt.Fprintf(&text, "w%x ", random.Uint32())
	}
	return text.String()
}
