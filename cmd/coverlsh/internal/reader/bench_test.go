package reader_test

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

// BenchmarkHexLines compares Input.Codes with a bare loop at its best, which is told the
// format and the count, and allocates nothing for a line.
func BenchmarkHexLines(b *testing.B) {
	const n = 1_000_000
	var file []byte
	for random := rand.New(rand.NewPCG(1, 2)); len(file) < 17*n; {
		file = fmt.Appendf(file, "%016x\n", random.Uint64())
	}
	path := filepath.Join(b.TempDir(), "hex")
	if err := os.WriteFile(path, file, 0o600); err != nil {
		b.Fatal(err)
	}
	b.Run("impl=coverlsh", func(b *testing.B) {
		in, err := reader.Open(path)
		if err != nil {
			b.Fatal(err)
		}
		b.SetBytes(int64(len(file)))
		for b.Loop() {
			if f, err := in.Codes(b.Context(), reader.Options{}); err != nil || f.Len() != n {
				b.Fatal("not every code was read:", err)
			}
		}
	})
	b.Run("impl=scanner", func(b *testing.B) {
		b.SetBytes(int64(len(file)))
		for b.Loop() {
			codes := make([]uint64, 0, n)
			open, err := os.Open(path)
			if err != nil {
				b.Fatal(err)
			}
			lines := bufio.NewScanner(open)
			lines.Buffer(make([]byte, 64<<10), bufio.MaxScanTokenSize)
			for lines.Scan() {
				code, err := strconv.ParseUint(string(lines.Bytes()), 16, 64)
				if err != nil {
					b.Fatal(err)
				}
				codes = append(codes, code)
			}
			if open.Close() != nil || len(codes) != n {
				b.Fatal("not every code was read:", lines.Err())
			}
		}
	})
}
