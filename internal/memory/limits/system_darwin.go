package limits

import "golang.org/x/sys/unix"

func readSystem() Limits {
	l := Unlimited()
	if size, err := unix.SysctlUint64("hw.memsize"); err == nil {
		l.Machine = int64(size)
	}
	return l
}
