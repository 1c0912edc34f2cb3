//go:build !unix

package osfile

import (
	"io/fs"
	"os"
)

func inheritOwner(*os.File, fs.FileInfo) {}
