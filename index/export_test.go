package index

import (
	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder"
)

// OpenDurableOften is OpenDurable with frequent checkpoints, and files for small segments.
func OpenDurableOften(dir string, opts Options) (*Index, error) {
	disk, err := folder.NewDisk(dir, 0)
	if err != nil {
		return nil, err
	}
	return openDisk(disk, opts, live.Limits{FewestChanges: 500, SmallestFile: 1})
}

// StopMidGrowth is that of [live.Probe].
func (ix *Index) StopMidGrowth(next func() (id uint64, code []uint64)) (release func(), err error) {
	return ix.life.Probe().StopMidGrowth(next)
}

func openDisk(disk folder.Disk, opts Options, limits live.Limits) (*Index, error) {
	life, err := live.OpenDisk(disk, opts.opener(), limits)
	if err != nil {
		return nil, err
	}
	return newIndex(life), nil
}

// FrozenRows returns the number of rows in frozen segments.
func (ix *Index) FrozenRows() (rows int) {
	s := ix.life.Current()
	for i := range s.Pieces() {
		if p := s.Piece(i); p.Frozen() {
			rows += p.Rows
		}
	}
	return rows
}
