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
