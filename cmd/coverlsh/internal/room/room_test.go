package room

import (
	"io"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
)

// limitTo makes up a machine that has so many bytes free beside those that are held.
func limitTo(t *testing.T, spare int64) {
	debug.FreeOSMemory()
	before := process
	percent := debug.SetGCPercent(100)
	t.Cleanup(func() {
		Start(before)
		debug.SetGCPercent(percent)
	})
	l := limits.Unlimited()
	l.Free = held() + spare
	Start(l)
}

var kept [][]byte

func TestNeedCountsWhatIsHeldButNotGarbage(t *testing.T) {
	limitTo(t, 60<<20)
	kept = [][]byte{make([]byte, 40<<20)}
	if err := Need(40 << 20); err == nil || !strings.Contains(err.Error(), memory.Size(Limit())+" at hand") {
		t.Errorf("beside 40 MiB: %v", err)
	}
	if kept = nil; Need(40<<20) != nil {
		t.Error("garbage was counted")
	}
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) { return len(p), nil }

func TestGauge(t *testing.T) {
	if testing.Short() {
		t.Skip("reads over a gigabyte")
	}
	const mebibyte = 1 << 20
	for _, c := range []struct {
		name          string
		size          int64
		known         bool
		leastMiB, end int64 // where reading may stop
	}{
		{"fits", 400 * mebibyte, true, 400, 400},
		{"is far too large", 100_000 * mebibyte, true, 128, 130},
		{"has no known size", 100_000 * mebibyte, false, 500, 800},
	} {
		limitTo(t, 100*mebibyte)
		g := &Gauge{R: io.LimitReader(zeros{}, c.size)}
		g.Share = func() float64 {
			if !c.known {
				return 0
			}
			return float64(g.read) / float64(c.size)
		}
		var err error
		for buffer := make([]byte, mebibyte); err == nil; _, err = io.ReadFull(g, buffer) {
			kept = append(kept, make([]byte, mebibyte/8))
		}
		kept = nil
		if read := g.read / mebibyte; read < c.leastMiB || read > c.end || (err == io.EOF) != (g.read == c.size) {
			t.Errorf("an input that %s stopped after %d MiB with %v", c.name, read, err)
		}
	}
}
