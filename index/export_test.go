package index

import "github.com/coverlsh/coverlsh/index/internal/exact/folder"

// OpenDurableOften is OpenDurable with frequent checkpoints, and files for small segments.
func OpenDurableOften(dir string, opts Options) (*Index, error) {
	disk, err := folder.NewDisk(dir, 0)
	if err != nil {
		return nil, err
	}
	return openDisk(disk, opts, checkpointLimits{fewestChanges: 500, smallestFile: 1})
}

// StopMidGrowth adds codes until a growth has begun, and then as many as the tail has room for. Until
// release, that growth cannot end and no change can be made, but queries go on.
func (ix *Index) StopMidGrowth(next func() (id uint64, code []uint64)) (release func(), err error) {
	ix.mu.Lock()
	for ix.growth == nil && err == nil {
		id, code := next()
		err = ix.insert(id, code, false, nil)
	}
	if g := ix.growth; g != nil {
		<-g.done
		g.allowed.Store(int64(g.from.journal.capacity))
		for ix.growth == g && ix.current.Load().tail.rows < g.from.journal.capacity && err == nil {
			id, code := next()
			err = ix.insert(id, code, false, nil)
		}
	}
	return ix.mu.Unlock, err
}

// FrozenRows returns the number of rows in frozen segments.
func (ix *Index) FrozenRows() (rows int) {
	for _, p := range ix.current.Load().sealed {
		if p.frozen() {
			rows += p.rows
		}
	}
	return rows
}
