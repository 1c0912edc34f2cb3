// Package room keeps the command within the memory at hand.
//
// Go cannot recover when memory runs out. So the command fixes its limit when it
// starts, and each large step asks first whether it still fits.
package room

import (
	"fmt"
	"os"
	"runtime/debug"
	"runtime/metrics"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// Start makes the memory at hand the limit of the garbage collector, of the indexes'
// default budget, and of this package.
func Start() { debug.SetMemoryLimit(memory.AtHand()) }

// Limit returns the bytes that the process may use.
func Limit() int64 { return memory.SoftLimit() }

// heap returns what the process uses, its garbage included, and the addresses that it keeps beside that.
func heap() (held, idle int64) {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}, {Name: "/memory/classes/heap/free:bytes"}}
	metrics.Read(samples)
	idle = int64(samples[1].Value.Uint64() + samples[2].Value.Uint64())
	return int64(samples[0].Value.Uint64()) - idle, idle
}

func held() int64 {
	held, _ := heap()
	return held
}

// spare also heeds ulimit, under which mapped files count, and idle addresses may lie in pieces.
func spare() int64 {
	held, idle := heap()
	return min(Limit()-held, min(memory.Addresses(), Limit())+idle/4)
}

// Spare returns what is left of the limit. It collects the garbage if that is less than wanted.
func Spare(wanted int64) int64 {
	if left := spare(); left >= wanted {
		return left
	}
	debug.FreeOSMemory()
	return spare()
}

// NeedAddresses is Need for bytes that are filled only as fast as others are freed.
func NeedAddresses(bytes int64) error {
	if left := memory.Addresses(); bytes > left {
		return errTooLarge(Limit() - left + bytes)
	}
	return nil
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

// largeHeap is where garbage starts to matter more than the time to collect it.
const largeHeap = 32 << 20

// collectOften keeps garbage to a tenth of a large heap, where Go would let it double that.
// Codes and labels have no pointers, so a collection takes little time.
func collectOften() {
	if held() > largeHeap && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(10)
	}
}

// Tidy gives back what a finished step has left, as the next would not reuse it all.
func Tidy() {
	if collectOften(); held() > largeHeap {
		debug.FreeOSMemory()
	}
}
