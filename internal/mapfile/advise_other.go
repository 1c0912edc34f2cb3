//go:build unix && !linux

package mapfile

import "golang.org/x/sys/unix"

func adviseHuge([]byte) {}

func load(pages []byte) { _ = unix.Madvise(pages, unix.MADV_WILLNEED) } // only a hint
