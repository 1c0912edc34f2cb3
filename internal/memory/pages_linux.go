package memory

import "golang.org/x/sys/unix"

func populate(b []byte) {
	_ = unix.Madvise(b, unix.MADV_POPULATE_WRITE) // only a hint, which some kernels lack
}

func discard(b []byte) {
	_ = unix.Madvise(b, unix.MADV_DONTNEED) // locked memory stays until it is collected
}
