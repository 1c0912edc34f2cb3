//go:build !linux

package cli

import "os"

// Peak memory is reported only on Linux.

func forgetPeak() {}

func peakBytes(*os.ProcessState) int64 { return 0 }
