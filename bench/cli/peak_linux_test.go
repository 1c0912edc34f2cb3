package cli

import (
	"os"
	"runtime/debug"
	"syscall"
)

// forgetPeak resets this process's peak, from which a child's would start.
// If it fails, the child's peak can only be overstated.
func forgetPeak() {
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0)
}

func peakBytes(state *os.ProcessState) int64 {
	return int64(state.SysUsage().(*syscall.Rusage).Maxrss) << 10 //nolint:unconvert // 32 bits on some systems
}
