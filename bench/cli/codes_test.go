package cli

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"iter"
	"path/filepath"
	"testing"
)

// Every plantedEvery-th code is within 3 bits of the one before it.
const plantedEvery = 100

type codeRow struct {
	URL  string `json:"url" parquet:"url"`
	Hash string `json:"phash" parquet:"phash"`
}

func (codeRow) header() []string         { return []string{"url", "phash"} }
func (r codeRow) cells() []string        { return []string{r.URL, r.Hash} }
func (r codeRow) line() string           { return r.Hash }
func (r codeRow) element() (string, int) { return "|u1", len(r.Hash) / 2 }

func (r codeRow) packed(dst []byte) []byte {
	dst, _ = hex.AppendDecode(dst, []byte(r.Hash)) // we spelled it
	return dst
}

// label returns a URL of 60 bytes.
func label(row int) string {
	return fmt.Sprintf("https://images.example.com/%04d/%08x/photo-%09d.jpg", row%7919, uint32(row)*2654435761, row)
}

// uniformCodes yields n codes of 64 bits.
func uniformCodes(n int) iter.Seq[codeRow] {
	return func(yield func(codeRow) bool) {
		random := newRandom()
		var code uint64
		for i := 1; i <= n; i++ {
			if i%plantedEvery == 0 {
				for range 3 {
					code ^= 1 << random.IntN(64)
				}
			} else {
				code = random.Uint64()
			}
			if !yield(codeRow{label(i), fmt.Sprintf("%016x", code)}) {
				return
			}
		}
	}
}

func codeFile(b *testing.B, format string, n int) string {
	return input(b, fmt.Sprintf("codes-%d.%s", n, format), spelled(format, n, uniformCodes(n)))
}

// A codeCase is a file of uniform codes.
type codeCase struct {
	format string
	rows   int
}

// BenchmarkCommand times whole processes. The metric x-held is the peak over what must be held:
// the labels, the codes and the index or join.
func BenchmarkCommand(b *testing.B) {
	sizes := []int{300_000, 3_000_000, 30_000_000}
	if testing.Short() {
		sizes = sizes[:1]
	}
	for _, n := range sizes {
		formats := []string{"hex", "csv", "jsonl", "parquet"}
		if n > 3_000_000 {
			formats = formats[:1]
		}
		for _, format := range formats {
			c := codeCase{format, n}
			name := fmt.Sprintf("rows=%d/format=%s", n, format)
			b.Run("op=pairs/"+name, c.pairs)
			b.Run("op=build/"+name, c.build)
			b.Run("op=query/"+name, c.query)
		}
	}
}

// measure runs a command on the file, in turns with the release. That reads no Parquet, whose
// rival is the same rows in JSON Lines.
func (c codeCase) measure(b *testing.B, args ...string) *job {
	file := codeFile(b, c.format, c.rows)
	j := ours(b, append(args, file)...)
	if c.format == "parquet" {
		j.measure(b, rival{"jsonl", ours(b, append(args, codeFile(b, "jsonl", c.rows))...)})
	} else {
		j.measure(b, rival{"release", released(b, append(args, file)...)})
	}
	return j
}

func (c codeCase) pairs(b *testing.B) {
	j := c.measure(b, "pairs", "-r", "3")
	if planted := c.rows / plantedEvery; j.rows() < planted {
		b.Fatalf("%d pairs, but %d were planted", j.rows(), planted)
	}
	const codeBytes, joinBytes = 8, 12
	held := codeBytes + joinBytes
	if c.format != "hex" {
		held += len(label(0))
	}
	j.reportPeakOver(b, "held", int64(held)*int64(c.rows))
}

func (c codeCase) build(b *testing.B) {
	saved := filepath.Join(scratch, "saved")
	j := c.measure(b, "build", "-r", "3", "-o", saved)
	j.reportPeakOver(b, "held", sizeOf(b, saved)+8*int64(c.rows)) // the file is the labels and the index
}

// query has each command search an index of its own.
func (c codeCase) query(b *testing.B) {
	if c.format == "parquet" {
		b.Skip("the index is that of JSON Lines")
	}
	file := codeFile(b, c.format, c.rows)
	firstCode := fmt.Sprintf("%016x\n", newRandom().Uint64())
	prepare := func(newJob func(*testing.B, ...string) *job, name string) *job {
		saved := filepath.Join(scratch, name)
		newJob(b, "build", "-r", "3", "-o", saved, file).run(b)
		j := newJob(b, "search", saved, "-")
		if j != nil {
			j.stdin = firstCode
		}
		return j
	}
	j := prepare(ours, "saved")
	j.measure(b, rival{"release", prepare(released, "saved-by-release")})
	if j.rows() == 0 || c.format != "hex" && !bytes.Contains(j.out, []byte(label(1))) {
		b.Fatalf("the first code found %q", j.out)
	}
}
