//go:build !linux && !windows

package osfile

import "os"

func inheritAttributes(*os.File, string) {}
