//go:build !linux

package osfile

import "os"

func inheritAttributes(*os.File, string) {}
