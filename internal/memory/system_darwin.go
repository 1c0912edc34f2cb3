package memory

import "golang.org/x/sys/unix"

func adviseHuge([]byte) {}
func populate([]byte)   {}
func available() int64  { return 0 }

func systemLimit() int64 {
	size, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return 0
	}
	return int64(size)
}
