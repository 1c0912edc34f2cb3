// Package room keeps the command within the memory at hand, by the rules of package limits.
//
// Go cannot recover when memory runs out. So the command fixes its limits when it
// starts, and each large step asks first whether it still fits.
package room

import (
	"fmt"
	"os"
	"runtime/debug"

	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
)

// process holds the limits that the command started with.
var process = limits.Current()

// Start puts the command under some limits, and has the garbage collector keep to them.
func Start(l limits.Limits) {
	process = l
	debug.SetMemoryLimit(l.CollectorLimit())
}

// Limit returns the memory at hand.
func Limit() int64 { return process.AtHand() }

func held() int64 { return limits.CurrentUsage().Held }

// Spare returns what is left of the limit. It collects the garbage if that is less than wanted.
func Spare(wanted int64) int64 {
	usage := limits.CurrentUsage()
	if spare := process.Spare(usage); spare >= wanted || usage.Held < smallHeap {
		return spare
	}
	debug.FreeOSMemory()
	return process.Spare(limits.CurrentUsage())
}

// NeedAddresses is Need for an array that is filled only as fast as others are freed, or under
// the checks of a Gauge. Only ulimit counts such an array before it is filled.
func NeedAddresses(bytes int64) error {
	if bytes <= limits.SmallStep || bytes <= limits.CurrentUsage().Addresses {
		return nil
	}
	return Need(bytes)
}

// Need returns an error unless so many more bytes fit.
func Need(bytes int64) error {
	if spare := Spare(bytes); bytes > spare {
		return errTooLarge(Limit() - spare + bytes)
	}
	return nil
}

func errTooLarge(total int64) error {
	return fmt.Errorf("this needs about %s of memory or more, and the limit is the %s at hand; split the input, or use a larger machine",
		memory.Size(total), memory.Size(Limit()))
}

const (
	// Below smallHeap, a first collection may take more memory than it frees.
	smallHeap = 8 << 20
	// largeHeap is where garbage starts to matter more than the time to collect it.
	largeHeap = 32 << 20
)

// collectOften keeps garbage to a tenth of a large heap, where Go would let it double that.
// Codes and labels have no pointers, so a collection takes little time.
func collectOften() {
	if held() > largeHeap && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(10)
	}
}

// Tidy gives back what a finished step has left, as the next would not reuse it all.
func Tidy() {
	collectOften()
	if held() > largeHeap {
		debug.FreeOSMemory()
	}
}
