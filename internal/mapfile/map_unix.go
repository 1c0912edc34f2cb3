//go:build unix

package mapfile

import (
	"os"

	"golang.org/x/sys/unix"
)

func mapFile(f *os.File, size int) ([]byte, error) {
	data, err := unix.Mmap(int(f.Fd()), 0, size, unix.PROT_READ, unix.MAP_SHARED)
	if err == nil {
		adviseHuge(data)
	}
	return data, err
}

func unmapFile(data []byte) {
	_ = unix.Munmap(data) // fails only for a range that is not mapped
}

func unload(pages []byte) { _ = unix.Madvise(pages, unix.MADV_DONTNEED) } // only a hint
