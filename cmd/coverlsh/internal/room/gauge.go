package room

import (
	"bytes"
	"io"
	"runtime"
)

// A Gauge is a reader that fails once what has been made of its bytes fills the memory, or clearly will.
type Gauge struct {
	R io.Reader
	// Share returns the share of the input that has been read, or 0 if that is unknown.
	Share func() float64
	// RowBytes is what the work after reading will take for each row.
	RowBytes int64

	read, checked, lines int64
	marks                []mark
	err                  error
}

// A mark is the memory that was called for when a share of the input had been read.
type mark struct{ share, bytes float64 }

const (
	// Between two checks, a line of two bytes may grow into a signature of some hundreds.
	checkBytes, headroom = 64 << 10, 16 << 20
	// The first mark comes after the start of a file has been sampled, and each further one twice as late.
	firstMark = 32 << 20
	// A forecast is rough, so it refuses only what is well over the limit.
	clearly = 1.25
	// Rows may have many lines each, but hold about this many bytes or more.
	leastRow = 12
)

// Check returns an error if there is no room for a little more.
func Check() error {
	collectOften()
	// The readers' blocks grow with what they hold.
	return Need(min(headroom, max(held()/2, Limit()/16)))
}

func (g *Gauge) Read(p []byte) (int, error) {
	if g.err == nil && g.read >= g.checked+checkBytes {
		if g.checked, g.err = g.read, Check(); g.err == nil && g.read >= firstMark<<len(g.marks) {
			g.err = g.forecast()
		}
	}
	if g.err != nil {
		return 0, g.err
	}
	n, err := g.R.Read(p[:min(len(p), 4*checkBytes)])
	g.read, g.lines = g.read+int64(n), g.lines+int64(bytes.Count(p[:n], []byte("\n")))
	return n, err
}

// forecast extends the growth so far to the end of the input. It takes the slower of the last
// two stretches, as arrays grow in steps.
func (g *Gauge) forecast() error {
	m := mark{share: g.Share()}
	if m.share > 0 {
		runtime.GC()
		now := held()
		m.bytes = float64(now + g.RowBytes*min(g.lines, now/leastRow))
	}
	if g.marks = append(g.marks, m); len(g.marks) < 3 || m.share == 0 {
		return nil
	}
	last := g.marks[len(g.marks)-3:]
	rate := func(a, b mark) float64 { return (b.bytes - a.bytes) / max(b.share-a.share, 1e-9) }
	if total := m.bytes + min(rate(last[0], last[1]), rate(last[1], last[2]))*(1-m.share); total > clearly*float64(Limit()) {
		return errTooLarge(int64(min(total, 1<<60)))
	}
	return nil
}
