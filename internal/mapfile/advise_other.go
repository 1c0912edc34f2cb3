//go:build unix && !linux

package mapfile

import "golang.org/x/sys/unix"

func advise(data []byte, populate bool) {
	if populate {
		_ = unix.Madvise(data, unix.MADV_WILLNEED) // only a hint
	}
}
