//go:build unix

package osfile

import (
	"io/fs"
	"os"
	"syscall"
)

func inheritOwner(f *os.File, info fs.FileInfo) {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok && f.Chown(int(stat.Uid), int(stat.Gid)) != nil {
		_ = f.Chown(-1, int(stat.Gid)) // which any member of the group may do
	}
}
