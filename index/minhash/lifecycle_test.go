package minhash

import (
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/live/livetest"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
)

func TestLifeCycle(t *testing.T) {
	opts := Options{Threshold: 0.8, Params: Params{Size: 11, Seed: 3}} // an odd size leaves half a word over
	hasher := must(NewHasher(opts.Params))
	// Close leaves merges to end by themselves, which would race with a later test's change of the back end.
	discardLater := func(ix *Index, err error) (*Index, error) {
		if err == nil {
			t.Cleanup(ix.life.Discard)
		}
		return ix, err
	}
	livetest.Run(t, livetest.Kind[*Index, Signature]{
		Measure: format.MinHash,
		Row:     func(n uint64) Signature { return hasher.Hashes([]uint64{n}) },
		New:     func() (*Index, error) { return discardLater(Build(t.Context(), nil, nil, opts)) },
		Open:    func(path string) (*Index, error) { return discardLater(Open(path)) },
		OpenDisk: func(disk folder.Disk, limits live.Limits) (*Index, error) {
			life, err := live.OpenDisk(disk, opts.opener(), limits)
			if err != nil {
				return nil, err
			}
			return discardLater(newIndex(life), nil)
		},
		Find: func(ix *Index, query Signature) (ids []uint64, err error) {
			matches, err := ix.Within(nil, query)
			for _, match := range matches {
				ids = append(ids, match.ID)
			}
			return ids, err
		},
		AddIfNew: func(ix *Index, id uint64, signature Signature) (uint64, bool, error) {
			match, added, err := ix.AddIfNew(id, signature)
			return match.ID, added, err
		},
	})
}
