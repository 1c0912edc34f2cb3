package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"runtime/pprof"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/google/pprof/profile"

	"github.com/coverlsh/coverlsh/beam/internal/block"
	"github.com/coverlsh/coverlsh/beam/internal/hexfile"
	"github.com/coverlsh/coverlsh/beam/internal/plan"
	"github.com/coverlsh/coverlsh/beam/internal/prismtest"
	"github.com/coverlsh/coverlsh/beam/internal/stages"
	"github.com/coverlsh/coverlsh/beam/internal/task"
	"github.com/coverlsh/coverlsh/index"
)

// BenchmarkPairs runs the command's pipeline on Prism, from a file of id,hex to files of pairs,
// and fails unless those are the pairs of index.Pairs. Real codes come from the folder that
// COVERLSH_BENCH_DATA names, as in the other benchmarks.
func BenchmarkPairs(b *testing.B) {
	for _, w := range []struct {
		name         string
		bits, radius int
		codes        func(*testing.B) []uint64
	}{
		{"simhash64", 64, 3, stored("simhash64", 64)},
		{"simhash64-cluster", 64, 3, clustered(stored("simhash64", 64))},
		{"orb256", 256, 31, stored("orb256", 256)},
		{"uniform64-10M", 64, 3, uniform},
		{"uniform64-10M-cluster", 64, 3, clustered(uniform)},
	} {
		b.Run("size="+w.name, func(b *testing.B) {
			benchmarkPairs(b, settings{Options: plan.Options{Bits: w.bits, Radius: w.radius}, pieceSize: defaultPieceSize}, w.codes(b))
		})
	}
}

// An id has 8 digits, which makes it as large as an id of package index.
const benchIDBytes = 8

func benchmarkPairs(b *testing.B, s settings, codes []uint64) {
	words := (s.Bits + 63) / 64
	n := len(codes) / words
	var text []byte
	for i := range n {
		text = fmt.Appendf(text, "%0*d,%s\n", benchIDBytes, i, must(index.ToHex(codes[i*words:][:words], s.Bits)))
	}
	files := must(hexfile.Find(b.Context(), []string{writeFile(b, b.TempDir(), "codes.csv", text)}))

	var local, own, process time.Duration
	var result beam.PipelineResult
	for b.Loop() {
		b.StopTimer()
		var want digest
		spent, _ := cpuTime(func() {
			for pair, err := range index.Pairs(b.Context(), codes, nil, index.Options{Bits: s.Bits, Radius: s.Radius, Workers: 1}) {
				want.add(must(pair, err))
			}
		})
		local += spent
		out := must(newOutput(b.Context(), filepath.Join(b.TempDir(), "pairs")))
		spent, all := cpuTime(func() {
			b.StartTimer()
			result = must(prismtest.Embedded(b, pipeline(s, files, out)))
			b.StopTimer()
		})
		own, process = own+spent, process+all
		if got := digestOf(b, out); got != want {
			b.Fatalf("the job's pairs are %+v, and those of index.Pairs %+v", got, want)
		}
		b.StartTimer()
	}

	counts, metrics := stages.Counts(result), result.Metrics().AllMetrics()
	var elements int64 // of every collection, so those within a fused stage count too
	for _, collection := range metrics.PCols() {
		elements += collection.Result().ElementCount
	}
	taskCodes, perCode := metrics.Distributions()[0].Result(), float64(b.N*n)
	b.ReportMetric(float64(counts[stages.Pairs]), "pairs")
	b.ReportMetric(float64(counts[stages.ShuffledBytes])/float64(n*(s.Bits/8+benchIDBytes)), "shuffled/input")
	b.ReportMetric(float64(n)/float64(elements), "codes/element")
	b.ReportMetric(float64(own)/float64(local), "own/local")
	b.ReportMetric(float64(local)/perCode, "local-ns/code")
	b.ReportMetric(float64(own)/perCode, "own-ns/code")
	b.ReportMetric(float64(process)/perCode, "process-ns/code")
	b.ReportMetric(float64(taskCodes.Count), "tasks")
	b.ReportMetric(float64(taskCodes.Max*taskCodes.Count)/float64(taskCodes.Sum), "max/mean-codes")
	b.ReportMetric(taskSpread(b, s, files[0], taskCodes.Sum), "max/mean-time")
}

// cpuTime profiles f. A sample is our own if the innermost frame that is ours or Beam's is ours,
// so what the standard library does for us counts. The collector's background work counts only in all.
func cpuTime(f func()) (own, all time.Duration) {
	var encoded bytes.Buffer
	runtime.GC()
	must(0, pprof.StartCPUProfile(&encoded))
	f()
	pprof.StopCPUProfile()
	for _, sample := range must(profile.Parse(&encoded)).Sample {
		all += time.Duration(sample.Value[1])
		if isOwn(sample) {
			own += time.Duration(sample.Value[1])
		}
	}
	return own, all
}

func isOwn(sample *profile.Sample) bool {
	for _, location := range sample.Location {
		for _, line := range location.Line {
			switch name := line.Function.Name; {
			case strings.HasPrefix(name, "github.com/apache/beam/"):
				return false
			case strings.Contains(name, "/coverlsh/"):
				return true
			}
		}
	}
	return false
}

// taskSpread returns the time of the longest task over that of the mean one. Prism runs many at
// once, so the job's tasks are made again and timed alone.
func taskSpread(b *testing.B, s settings, file hexfile.File, jobRows int64) float64 {
	rows, writer := [][]byte(nil), block.NewWriter(s.Bits, block.Self)
	keep := func(full []byte) { rows = append(rows, full) }
	reader := hexfile.Reader{Bits: s.Bits, Row: func(code []uint64, id []byte) bool {
		writer.Add(code, id, keep)
		return true
	}}
	must(reader.Read(b.Context(), must(hexfile.Cut(b.Context(), file, s.Bits, 1<<50))[0]))
	writer.Flush(keep)

	p, _, err := preview(b.Context(), s, []hexfile.File{file}, 1<<31-1)
	router, tasks := plan.NewRouter(must(p, err)), map[int][][]byte{}
	send := func(number int, full []byte) { tasks[number] = append(tasks[number], full) }
	for _, full := range rows {
		router.Route(full, send)
	}
	router.Flush(send)

	var longest, total time.Duration
	runtime.GC()
	for number, blocks := range tasks {
		var text []byte
		start := time.Now()
		jobRows -= int64(must(task.Run(b.Context(), p, number, slices.Values(blocks), func(a, b []byte, distance int) error {
			text = new(writeFn).appendPair(text[:0], a, b, distance)
			return nil
		})))
		took := time.Since(start)
		longest, total = max(longest, took), total+took
	}
	if jobRows != 0 {
		b.Fatal("these are not the job's tasks")
	}
	return float64(longest) * float64(len(tasks)) / float64(total)
}

// A digest stands for a list of pairs in any order.
type digest struct{ Pairs, Sum uint64 }

func (d *digest) add(p index.Pair) {
	d.Pairs++
	d.Sum += rand.NewPCG(p.A, p.B<<20|uint64(p.Distance)).Uint64()
}

func digestOf(b *testing.B, out output) (d digest) {
	for _, file := range must(out.written(b.Context())) {
		for line := range strings.Lines(string(must(os.ReadFile(file.Name)))) {
			f := strings.Fields(line)
			d.add(index.Pair{A: must(strconv.ParseUint(f[0], 10, 64)), B: must(strconv.ParseUint(f[1], 10, 64)), Distance: must(strconv.Atoi(f[2]))})
		}
	}
	return d
}

// stored reads a NumPy array of packed codes.
func stored(name string, bits int) func(*testing.B) []uint64 {
	return func(b *testing.B) []uint64 {
		data, err := os.ReadFile(filepath.Join(os.Getenv("COVERLSH_BENCH_DATA"), "codes", name+".base.npy"))
		if err != nil {
			b.Skip("set COVERLSH_BENCH_DATA: ", err)
		}
		return must(index.FromBytes(nil, data[10+binary.LittleEndian.Uint16(data[8:]):], bits))
	}
}

// uniform plants one code in a hundred near another.
func uniform(*testing.B) []uint64 {
	random, codes := rand.New(rand.NewPCG(1, 1)), make([]uint64, 10_000_000)
	for i := range codes {
		if codes[i] = random.Uint64(); i%100 == 99 {
			codes[i] = flip(random, codes[random.IntN(i)], random.IntN(4))
		}
	}
	return codes
}

// clustered puts every tenth code 7 bits from one centre. In a tighter cluster, the pairs would
// far outnumber the codes.
func clustered(source func(*testing.B) []uint64) func(*testing.B) []uint64 {
	return func(b *testing.B) []uint64 {
		random, codes := rand.New(rand.NewPCG(2, 2)), source(b)
		for i, centre := 0, random.Uint64(); i < len(codes); i += 10 {
			codes[i] = flip(random, centre, 7)
		}
		return codes
	}
}

func flip(random *rand.Rand, code uint64, bits int) uint64 {
	for _, bit := range random.Perm(64)[:bits] {
		code ^= 1 << bit
	}
	return code
}
