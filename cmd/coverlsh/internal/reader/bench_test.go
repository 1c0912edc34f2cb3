package reader_test

import (
	"bufio"
	"bytes"
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

// BenchmarkHexLines compares Read with a bare loop at its best, which is told the
// format and the count, and allocates nothing for a line.
func BenchmarkHexLines(b *testing.B) {
	const n = 1_000_000
	var file []byte
	for random := rand.New(rand.NewPCG(1, 2)); len(file) < 17*n; {
		file = fmt.Appendf(file, "%016x\n", random.Uint64())
	}
	b.Run("impl=coverlsh", func(b *testing.B) {
		b.SetBytes(int64(len(file)))
		for b.Loop() {
			if f, err := reader.Read("hex", bytes.NewReader(file), reader.Options{Size: int64(len(file))}); err != nil || f.Len() != n {
				b.Fatal("not every code was read:", err)
			}
		}
	})
	b.Run("impl=scanner", func(b *testing.B) {
		b.SetBytes(int64(len(file)))
		for b.Loop() {
			codes := make([]uint64, 0, n)
			lines := bufio.NewScanner(bytes.NewReader(file))
			lines.Buffer(make([]byte, 64<<10), bufio.MaxScanTokenSize)
			for lines.Scan() {
				code, err := strconv.ParseUint(string(lines.Bytes()), 16, 64)
				if err != nil {
					b.Fatal(err)
				}
				codes = append(codes, code)
			}
			if len(codes) != n {
				b.Fatal("not every code was read:", lines.Err())
			}
		}
	})
}
