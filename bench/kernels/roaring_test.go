package kernels

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/kernels"
)

// Roaring picks its instruction set once, at start-up, from x/sys/cpu. So its
// AVX2 code is timed in a copy of this program, whose GODEBUG hides VPOPCNTQ.
const (
	childVar    = "COVERLSH_BENCH_ROARING_BYTES"
	hideAVX512  = "cpu.avx512vpopcntdq=off"
	roaringName = "roaring-"
)

func TestMain(m *testing.M) {
	bytes, err := strconv.Atoi(os.Getenv(childVar))
	if err != nil {
		os.Exit(m.Run())
	}
	// The child answers each number of calls with their result.
	for count, calls := roaringAndCount(bytes), 0; ; fmt.Println(sink) {
		if _, err := fmt.Scan(&calls); err != nil {
			return
		}
		for range calls {
			sink = count()
		}
	}
}

// roaringAndCount returns a call on the same words as halves gives, as bitmap
// containers that are not copied.
func roaringAndCount(bytes int) func() int {
	words := randomWords(1, bytes/8)
	x, y := roaring.FromDense(words[:bytes/16], false), roaring.FromDense(words[bytes/16:], false)
	return func() int { return int(x.AndCardinality(y)) }
}

// roaringPeers has Roaring at the instruction set of each assembly back end.
func roaringPeers(bytes int) (peers []peer) {
	best := backend.Available()[0]
	for _, kind := range backendtest.Kinds() {
		switch kind {
		case best:
			peers = append(peers, peer{roaringName + kind.String(), func(b *testing.B) { reading(bytes, roaringAndCount(bytes))(b) }})
		case backend.AVX2:
			peers = append(peers, peer{roaringName + kind.String(), func(b *testing.B) { roaringInChild(b, bytes) }})
		}
	}
	return peers
}

func roaringInChild(b *testing.B, bytes int) {
	self, err := os.Executable()
	check(b, err)
	child := exec.Command(self)
	child.Env = append(os.Environ(), childVar+"="+strconv.Itoa(bytes), "GODEBUG="+hideAVX512+","+os.Getenv("GODEBUG"))
	var complaints strings.Builder // the runtime warns that only x/sys/cpu knows the feature
	child.Stderr = &complaints
	requests, err := child.StdinPipe()
	check(b, err)
	answers, err := child.StdoutPipe()
	check(b, err)
	check(b, child.Start())
	b.Cleanup(func() {
		check(b, requests.Close())
		if err := child.Wait(); err != nil {
			b.Errorf("%v: %s", err, &complaints)
		}
	})

	if got, want := ask(b, requests, answers, 1), kernels.AndCount(halves(bytes)); got != want {
		b.Fatalf("Roaring counts %d, and AndCount %d", got, want)
	}
	b.SetBytes(int64(bytes))
	b.ResetTimer()
	ask(b, requests, answers, b.N)
	b.StopTimer()
}

func ask(b *testing.B, requests io.Writer, answers io.Reader, calls int) (result int) {
	_, err := fmt.Fprintln(requests, calls)
	check(b, err)
	_, err = fmt.Fscanln(answers, &result)
	check(b, err)
	return result
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}
