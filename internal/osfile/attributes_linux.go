package osfile

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// inheritAttributes copies the extended attributes that decide who may use a file.
func inheritAttributes(f *os.File, path string) {
	value := make([]byte, 64<<10) // the most that Linux allows
	for _, name := range []string{"system.posix_acl_access", "security.selinux"} {
		if n, err := unix.Getxattr(path, name, value); err == nil {
			_ = unix.Fsetxattr(int(f.Fd()), name, value[:n], 0)
		} else if errors.Is(err, unix.ENODATA) { // f may have got one from its folder
			_ = unix.Fremovexattr(int(f.Fd()), name)
		}
	}
}
