package memory

import "golang.org/x/sys/unix"

func adviseHuge([]byte) {}
func populate([]byte)   {}

func systemLimit() int64 {
	size, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return 0
	}
	return int64(size)
}
