//go:build (!unix && !windows) || aix

package osfile

import (
	"errors"
	"fmt"
	"os"
)

// TryLock fails, as the system has no lock that belongs to one open file.
func TryLock(*os.File) error { return fmt.Errorf("locking a file: %w", errors.ErrUnsupported) }

// Unlock has nothing to end.
func Unlock(*os.File) error { return nil }
