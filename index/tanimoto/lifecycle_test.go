package tanimoto

import (
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/live/livetest"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

func TestLifeCycle(t *testing.T) {
	const threshold = 0.9
	opts := Options{Bits: 166, Threshold: threshold}
	discardLater := func(ix *Index, err error) (*Index, error) {
		if err == nil {
			t.Cleanup(ix.Discard)
		}
		return ix, err
	}
	livetest.Run(t, livetest.Kind[*Index, []uint64]{
		Measure: format.Tanimoto,
		Row: func(n uint64) []uint64 {
			return []uint64{splitmix.Mix(n), splitmix.Mix(^n), splitmix.Mix(n^1<<40) >> 26}
		},
		New:  func() (*Index, error) { return discardLater(Build(t.Context(), nil, nil, opts)) },
		Open: func(path string) (*Index, error) { return discardLater(Open(path)) },
		OpenDisk: func(disk folder.Disk, limits live.Limits) (*Index, error) {
			return discardLater(OpenDisk(disk, opts, limits))
		},
		Find: func(ix *Index, code []uint64) (ids []uint64, err error) {
			matches, err := ix.Within(nil, code, threshold)
			for _, match := range matches {
				ids = append(ids, match.ID)
			}
			return ids, err
		},
		AddIfNew: func(ix *Index, id uint64, code []uint64) (uint64, bool, error) {
			match, added, err := ix.AddIfNew(id, code, threshold)
			return match.ID, added, err
		},
	})
}
