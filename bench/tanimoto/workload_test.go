package tanimoto

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/bench/internal/dataset"
)

type workload struct {
	bits, words    int
	codes, queries []uint64
}

func (w *workload) rows() int             { return len(w.codes) / w.words }
func (w *workload) count() int            { return len(w.queries) / w.words }
func (w *workload) code(row int) []uint64 { return w.codes[row*w.words:][:w.words] }

type source struct {
	name string
	file string // that it needs in the data folder, if any
	load func(*testing.B) *workload
}

var sources = []source{
	{"molecules", "molecules/base.fps", molecules},
	{"molecules-x10", "molecules/base.fps", func(b *testing.B) *workload { return molecules(b).grown(10, 50) }},
	{"maccs", "public/chebi_maccs166.fps", maccs},
	{"maccs-x100", "public/chebi_maccs166.fps", func(b *testing.B) *workload { return maccs(b).grown(100, 200) }},
	{"dense2048", "", func(*testing.B) *workload { return uniform(2048, 100_000, 0.4, 50) }},
	{"sparse2048", "", func(*testing.B) *workload { return uniform(2048, 5_000, 0.025, 100).grown(20, 100) }},
}

func dataPath(name string) string { return filepath.Join(os.Getenv("COVERLSH_BENCH_DATA"), name) }

func (s source) available() bool {
	_, err := os.Stat(dataPath(s.file))
	return s.name == "sparse2048" || (!testing.Short() && (s.file == "" || err == nil))
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func read(b *testing.B, name string) *workload {
	f, err := dataset.Read(dataPath(name))
	check(b, err)
	return &workload{bits: f.Bits, words: (f.Bits + 63) / 64, codes: f.Codes}
}

func molecules(b *testing.B) *workload {
	w := read(b, "molecules/base.fps")
	w.queries = read(b, "molecules/queries.fps").codes[:200*w.words]
	return w
}

func maccs(b *testing.B) *workload {
	w := read(b, "public/chebi_maccs166.fps")
	w.queries, w.codes = w.codes[:200*w.words], w.codes[200*w.words:]
	return w
}

// uniform sets each bit by chance. Its queries are variants of its codes.
func uniform(width, n int, density float64, queries int) *workload {
	w, rng := &workload{bits: width, words: width / 64, codes: make([]uint64, n*width/64)}, rand.New(rand.NewPCG(1, 2))
	for bit := range n * width {
		if rng.Float64() < density {
			w.codes[bit/64] |= 1 << (bit % 64)
		}
	}
	for range queries {
		w.queries = append(w.queries, w.variant(rng, rng.IntN(n))...)
	}
	return w
}

// variant returns a code that has swapped about a quarter of its ones for those of another. So
// the positions are set about as often as before.
func (w *workload) variant(rng *rand.Rand, row int) []uint64 {
	code, other := slices.Clone(w.code(row)), w.code(rng.IntN(w.rows()))
	for i := range code {
		code[i] ^= (code[i] ^ other[i]) & rng.Uint64() & rng.Uint64()
	}
	return code
}

// grown returns the workload with variants of each code, and at most the given number of queries.
func (w *workload) grown(times, queries int) *workload {
	rng := rand.New(rand.NewPCG(3, 4))
	codes := append(make([]uint64, 0, times*len(w.codes)), w.codes...)
	for i := range (times - 1) * w.rows() {
		codes = append(codes, w.variant(rng, i%w.rows())...)
	}
	return &workload{w.bits, w.words, codes, w.queries[:min(queries, w.count())*w.words]}
}
