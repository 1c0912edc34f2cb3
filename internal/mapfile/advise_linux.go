package mapfile

import "golang.org/x/sys/unix"

// These are hints, which older kernels refuse.

func adviseHuge(data []byte) { _ = unix.Madvise(data, unix.MADV_HUGEPAGE) }

func load(pages []byte) { _ = unix.Madvise(pages, unix.MADV_POPULATE_READ) }
