// Package limits holds the rules about how much memory the library and the command may use.
//
// There are two kinds of limit. Past a hard one, the process is killed or crashes: these are the
// machine's memory, the container's limit, and the addresses that ulimit allows. Only they may
// refuse work. GOMEMLIMIT is soft: past it, Go merely collects garbage more often. It shrinks a
// default budget, but only as far as an index keeps most of its speed.
//
// The budget is what one index may hold. The library derives it from the limits alone, so that
// the same data gets the same plan whatever else the program holds. The command owns its process,
// so it also has the memory at hand, and asks before each large step what is spare of that.
//
// Each rule is a function of a [Limits] and perhaps a [Usage], which tests make up. Only
// [Current] and [CurrentUsage] ask the system.
package limits

import (
	"math"
	"math/bits"
	"runtime/debug"
	"sync"
)

// None is the value of a limit that is not set, or that cannot be found out.
const None = math.MaxInt64

// Limits are what bounds the memory of a process, in bytes.
type Limits struct {
	Machine int64 // the physical memory
	Free    int64 // what the machine's other processes leave, swap included
	// Container is the least limit of the process's control groups or of its job object.
	// ContainerFree is what the other processes in there leave of it.
	Container     int64
	ContainerFree int64
	Addresses     int64 // by how much ulimit lets the heap grow
	Soft          int64 // GOMEMLIMIT
}

// Unlimited returns the limits of a process that nothing bounds.
func Unlimited() Limits {
	return Limits{Machine: None, Free: None, Container: None, ContainerFree: None, Addresses: None, Soft: None}
}

var system = sync.OnceValue(readSystem)

// Current returns the limits of this process. All but Soft are as they were at the first call.
func Current() Limits {
	l := system()
	l.Soft = debug.SetMemoryLimit(-1)
	return l
}

// WithoutSoft returns the limits for work that cannot do with less memory, which a smaller
// budget would refuse.
func (l Limits) WithoutSoft() Limits {
	l.Soft = None
	return l
}

// Hard returns the most memory that the process could ever hold.
func (l Limits) Hard() int64 {
	// A small heap may fit in addresses that Go has taken already, which Addresses leaves out.
	const smallHeap = 32 << 20
	return min(l.Machine, l.Container, max(fillable(l.Addresses), smallHeap), largestHeap())
}

// fillable returns how much of some addresses a heap can be relied on to fill. Go never gives
// addresses back, and a new array seldom fits where a dead one lay.
func fillable(addresses int64) int64 { return addresses / 3 * 2 }

// largestHeap returns what the platform's pointers can reach.
func largestHeap() int64 {
	if bits.UintSize == 32 {
		return math.MaxInt32
	}
	return 1 << 46
}
