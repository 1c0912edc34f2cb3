package load

import (
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// A kernel that skipped words would overstate the bandwidth.
func TestEveryWordIsRead(t *testing.T) {
	x := backendtest.Guarded[uint64](t, 512)
	backendtest.Each(t, func(t *testing.T) {
		for i := range x {
			x[i] = uint64(i + 1)
			if one, four := Sequential(x), FourStreams(x); one != x[i] || four != x[i] {
				t.Fatalf("word %d: got %d and %d, want %d", i, one, four, x[i])
			}
			x[i] = 0
		}
	})
}
