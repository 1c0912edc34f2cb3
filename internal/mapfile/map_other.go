//go:build !unix

package mapfile

import (
	"errors"
	"os"
)

// Windows could map a file, but could then not replace it.
func mapFile(*os.File, int) ([]byte, error) { return nil, errors.ErrUnsupported }

func unmapFile([]byte) {}
func load([]byte)      {}
func unload([]byte)    {}
