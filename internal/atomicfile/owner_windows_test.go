package atomicfile

import (
	"testing"

	"golang.org/x/sys/windows"
)

func accessList(t *testing.T, path string) string {
	security, err := windows.GetNamedSecurityInfo(path, windows.SE_FILE_OBJECT, windows.DACL_SECURITY_INFORMATION)
	if err != nil {
		t.Fatal(err)
	}
	return security.String()
}

func TestKeepsTheAccessList(t *testing.T) {
	path := oldFile(t)
	usual := accessList(t, path)
	// Everyone may do everything, and nothing comes from the folder.
	security, err := windows.SecurityDescriptorFromString("D:P(A;;FA;;;WD)")
	if err != nil {
		t.Fatal(err)
	}
	list, _, err := security.DACL()
	if err != nil {
		t.Fatal(err)
	}
	const protectedList = windows.DACL_SECURITY_INFORMATION | windows.PROTECTED_DACL_SECURITY_INFORMATION
	if err := windows.SetNamedSecurityInfo(path, windows.SE_FILE_OBJECT, protectedList, nil, nil, list, nil); err != nil {
		t.Fatal(err)
	}
	want := accessList(t, path)
	if want == usual {
		t.Skip("the file system has no access lists")
	}
	if err := Write(path, text("new")); err != nil {
		t.Fatal(err)
	}
	if got := accessList(t, path); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
