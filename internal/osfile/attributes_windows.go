package osfile

import (
	"os"

	"golang.org/x/sys/windows"
)

// inheritAttributes copies the access list, the owner and the group.
func inheritAttributes(f *os.File, path string) {
	old, err := securityOf(path)
	if err != nil {
		return
	}
	// Each change may take away the right to make the other, so both handles are opened first.
	// To change the owner takes a right of its own, which the process may lack.
	forOwner, ownerErr := openShared(f.Name(), windows.WRITE_OWNER, windows.FILE_ATTRIBUTE_NORMAL)
	forList, listErr := openShared(f.Name(), windows.READ_CONTROL|windows.WRITE_DAC, windows.FILE_ATTRIBUTE_NORMAL)
	if ownerErr == nil {
		setOwner(windows.Handle(forOwner.Fd()), old)
		_ = forOwner.Close() // nothing was written
	}
	if listErr == nil {
		setAccessList(windows.Handle(forList.Fd()), old)
		_ = forList.Close() // nothing was written
	}
}

func securityOf(path string) (*windows.SECURITY_DESCRIPTOR, error) {
	f, err := openShared(path, windows.READ_CONTROL, windows.FILE_ATTRIBUTE_NORMAL)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // nothing was written
	const parts = windows.OWNER_SECURITY_INFORMATION | windows.GROUP_SECURITY_INFORMATION | windows.DACL_SECURITY_INFORMATION
	return windows.GetSecurityInfo(windows.Handle(f.Fd()), windows.SE_FILE_OBJECT, parts)
}

func setOwner(file windows.Handle, like *windows.SECURITY_DESCRIPTOR) {
	if group, _, err := like.Group(); err == nil && group != nil {
		_ = windows.SetSecurityInfo(file, windows.SE_FILE_OBJECT, windows.GROUP_SECURITY_INFORMATION, nil, group, nil, nil)
	}
	if owner, _, err := like.Owner(); err == nil && owner != nil {
		_ = windows.SetSecurityInfo(file, windows.SE_FILE_OBJECT, windows.OWNER_SECURITY_INFORMATION, owner, nil, nil, nil)
	}
}

// setAccessList also copies whether the list is protected, which keeps out the entries of its folder.
func setAccessList(file windows.Handle, like *windows.SECURITY_DESCRIPTOR) {
	list, _, err := like.DACL()
	if err != nil {
		return
	}
	control, _, err := like.Control()
	if err != nil {
		return
	}
	var protection windows.SECURITY_INFORMATION = windows.UNPROTECTED_DACL_SECURITY_INFORMATION
	if control&windows.SE_DACL_PROTECTED != 0 {
		protection = windows.PROTECTED_DACL_SECURITY_INFORMATION
	}
	_ = windows.SetSecurityInfo(file, windows.SE_FILE_OBJECT, windows.DACL_SECURITY_INFORMATION|protection, nil, nil, list, nil)
}
