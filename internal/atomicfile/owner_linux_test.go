package atomicfile

import (
	"bytes"
	"errors"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

func TestKeepsTheOwner(t *testing.T) {
	const nobody = 65534
	path := oldFile(t)
	if err := os.Chown(path, nobody, nobody); err != nil {
		t.Skip("only root can give a file away")
	}
	var stat unix.Stat_t
	if err := errors.Join(os.Chmod(path, 0o640), Write(path, text("new")), unix.Stat(path, &stat)); err != nil {
		t.Fatal(err)
	}
	if stat.Uid != nobody || stat.Gid != nobody || stat.Mode&0o777 != 0o640 {
		t.Errorf("the file is %d:%d, with mode %o", stat.Uid, stat.Gid, stat.Mode)
	}
}

func TestKeepsTheAccessList(t *testing.T) {
	const name = "system.posix_acl_access"
	list := []byte{2, 0, 0, 0, // the version, and then for each entry a kind, rights and an id
		0x01, 0, 6, 0, 255, 255, 255, 255, // the owner
		0x02, 0, 4, 0, 254, 255, 0, 0, // the user nobody
		0x04, 0, 0, 0, 255, 255, 255, 255, // the group
		0x10, 0, 4, 0, 255, 255, 255, 255, // the mask
		0x20, 0, 0, 0, 255, 255, 255, 255} // others
	path := oldFile(t)
	if err := unix.Setxattr(path, name, list, 0); err != nil {
		t.Skip("the file system has no access lists")
	}
	if err := Write(path, text("new")); err != nil {
		t.Fatal(err)
	}
	got := make([]byte, len(list))
	if _, err := unix.Getxattr(path, name, got); err != nil || !bytes.Equal(got, list) {
		t.Errorf("got %v, %v", got, err)
	}
}
