package index

import (
	"context"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/dataset"
	"github.com/coverlsh/coverlsh/bench/internal/matches"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/simhash"
)

// A workload is codes, queries and a radius.
type workload struct {
	name           string
	bits, radius   int
	words          int
	codes, queries []uint64

	want  *matches.Digest // of all queries, from the first implementation that ran
	dst   []index.Match
	built built
	peers []*peer
}

func (w *workload) rows() int            { return len(w.codes) / w.words }
func (w *workload) count() int           { return len(w.queries) / w.words }
func (w *workload) code(i int) []uint64  { return w.codes[i*w.words : (i+1)*w.words] }
func (w *workload) query(i int) []uint64 { return w.queries[i*w.words : (i+1)*w.words] }

// A source makes a workload when a benchmark first needs it.
type source struct {
	name            string
	bits, radius, n int // n is zero for a file
	queries         int
	quick           bool // part of the quick mode
}

// The slower workloads take their first 2,000 queries, which still touch more
// memory than any cache holds.
var sources = []source{
	{"simhash64", 64, 3, 0, 10_000, true},
	{"uniform64-10M", 64, 3, 10_000_000, 10_000, false},
	{"uniform64-1M", 64, 8, 1_000_000, 2_000, false},
	{"phash64", 64, 8, 0, 2_000, false},
	{"uniform128", 128, 10, 1_000_000, 10_000, true},
	{"uniform256", 256, 31, 1_000_000, 2_000, false},
	{"orb256", 256, 31, 0, 2_000, false},
}

// demo stands in for simhash64 where its file is missing.
const demo = "demo64"

// available returns the sources of this run. Real ones need their files.
func available() (all []source) {
	for _, s := range sources {
		if s.n == 0 && !s.onDisk() {
			if s.name != "simhash64" {
				continue
			}
			s.name = demo
		}
		if s.quick || !testing.Short() {
			all = append(all, s)
		}
	}
	return all
}

// among reports whether s is one of names. Every source is among none.
func (s source) among(names []string) bool {
	return names == nil || slices.Contains(names, s.name) || (s.name == demo && slices.Contains(names, "simhash64"))
}

func (s source) load(b *testing.B) *workload {
	switch {
	case s.n > 0:
		return s.uniform(b)
	case s.name == demo:
		return s.hashGoSource(b)
	}
	return s.read(b)
}

// eachWorkload runs body as size=… for the named workloads, or for all.
func eachWorkload(b *testing.B, body func(*testing.B, *workload), names ...string) {
	for _, s := range available() {
		if s.among(names) {
			b.Run("size="+s.name, func(b *testing.B) { body(b, s.load(b)) })
		}
	}
}

func (s source) empty() *workload {
	return &workload{name: s.name, bits: s.bits, radius: s.radius, words: (s.bits + 63) / 64, built: built{}}
}

func dataPath(name string) string { return filepath.Join(os.Getenv("COVERLSH_BENCH_DATA"), name) }

func (s source) path(part string) string { return dataPath("codes/" + s.name + "." + part + ".npy") }

func (s source) onDisk() bool {
	_, err := os.Stat(s.path("base"))
	return err == nil
}

func (s source) readFile(b *testing.B, path string) []uint64 {
	f, err := dataset.Read(path)
	check(b, err)
	if f.Bits != s.bits {
		b.Fatalf("%s has codes of %d bits, not %d", path, f.Bits, s.bits)
	}
	return f.Codes
}

func (s source) read(b *testing.B) *workload {
	w := s.empty()
	w.codes, w.queries = s.readFile(b, s.path("base")), s.readFile(b, s.path("queries"))
	w.queries = w.queries[:min(len(w.queries), s.queries*w.words)]
	return w
}

var goSource = sync.OnceValues(func() (*simhash.Corpus, error) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		return nil, err
	}
	return simhash.Folder(context.Background(), filepath.Join(strings.TrimSpace(string(root)), "src"))
})

// hashGoSource hashes the paragraphs of Go's source, and holds some out as queries.
func (s source) hashGoSource(b *testing.B) *workload {
	corpus, err := goSource()
	check(b, err)
	return s.holdOut(corpus.Codes, len(corpus.Codes)/s.queries+1)
}

// holdOut makes a query of one code in every step.
func (s source) holdOut(codes []uint64, step int) *workload {
	w := s.empty()
	for i := range len(codes) / w.words {
		if code := codes[i*w.words:][:w.words]; i%step == 0 {
			w.queries = append(w.queries, code...)
		} else {
			w.codes = append(w.codes, code...)
		}
	}
	return w
}

// uniform plants every other query at a uniform distance within the radius.
func (s source) uniform(*testing.B) *workload {
	w, rng := s.empty(), rand.New(rand.NewPCG(uint64(s.bits), uint64(s.n)))
	w.codes, w.queries = randomWords(rng, s.n*w.words), randomWords(rng, s.queries*w.words)
	for i := 0; i < s.queries; i += 2 {
		copy(w.query(i), w.code(rng.IntN(s.n)))
		flip(rng, w.query(i), rng.IntN(s.radius+1))
	}
	return w
}

func randomWords(rng *rand.Rand, n int) []uint64 {
	words := make([]uint64, n)
	for i := range words {
		words[i] = rng.Uint64()
	}
	return words
}

// flip changes n distinct bits of a code of at most 1,024.
func flip(rng *rand.Rand, code []uint64, n int) {
	for flipped := [16]uint64{}; n > 0; {
		if bit := rng.IntN(64 * len(code)); flipped[bit/64]>>(bit%64)&1 == 0 {
			flipped[bit/64] |= 1 << (bit % 64)
			code[bit/64] ^= 1 << (bit % 64)
			n--
		}
	}
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// options are the defaults, on one thread.
func (w *workload) options() index.Options {
	return index.Options{Bits: w.bits, Radius: w.radius, Workers: 1}
}

func (w *workload) build(b *testing.B, opts index.Options) *index.Index {
	ix, err := index.Build(context.Background(), w.codes, nil, opts)
	check(b, err)
	return ix
}

// scanner returns an index without tables: none help at the largest radius.
func (w *workload) scanner(b *testing.B) *index.Index {
	return w.build(b, index.Options{Bits: w.bits, Radius: w.bits, Workers: 1})
}
