package cosine

import (
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/live/livetest"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

func TestLifeCycle(t *testing.T) {
	const (
		dim       = 13 // odd, so that a row is padded
		threshold = 0.999
	)
	opts := Options{Dim: dim, Threshold: threshold}
	tracked := func(ix *Index, err error) (*Index, error) {
		if err == nil {
			t.Cleanup(ix.Discard)
		}
		return ix, err
	}
	livetest.Run(t, livetest.Kind[*Index, []float32]{
		Measure: format.Cosine,
		Row: func(n uint64) []float32 {
			vector := make([]float32, dim)
			for i := range vector {
				vector[i] = float32(int16(splitmix.Mix(splitmix.Mix(n) + uint64(i))))
			}
			return vector
		},
		New:  func() (*Index, error) { return tracked(Build(t.Context(), nil, nil, opts)) },
		Open: func(path string) (*Index, error) { return tracked(Open(path)) },
		OpenDisk: func(disk folder.Disk, limits live.Limits) (*Index, error) {
			return tracked(OpenDisk(disk, opts, limits))
		},
		AddIfNew: func(ix *Index, id uint64, vector []float32) (uint64, bool, error) {
			match, added, err := ix.AddIfNew(id, vector, threshold)
			return match.ID, added, err
		},
		Find: func(ix *Index, vector []float32) ([]uint64, error) {
			matches, err := ix.Within(nil, vector, threshold)
			ids := make([]uint64, len(matches))
			for i, match := range matches {
				ids[i] = match.ID
			}
			return ids, err
		},
	})
}
