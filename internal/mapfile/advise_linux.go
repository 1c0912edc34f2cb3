package mapfile

import "golang.org/x/sys/unix"

// advise gives hints, which older kernels refuse.
func advise(data []byte, populate bool) {
	_ = unix.Madvise(data, unix.MADV_HUGEPAGE)
	if populate {
		_ = unix.Madvise(data, unix.MADV_POPULATE_READ)
	}
}
