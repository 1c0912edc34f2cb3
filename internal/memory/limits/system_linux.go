package limits

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

func readSystem() Limits {
	l := Unlimited()
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		l.Machine = int64(info.Totalram) * int64(info.Unit)
	}
	root := os.DirFS("/")
	l.Free = freeMemory(root)
	l.Container, l.ContainerFree = cgroupLimits(root)
	l.Addresses = addressesLeft()
	return l
}

func freeMemory(root fs.FS) int64 {
	sizes := readSizes(root, "proc/meminfo")
	available, known := sizes["MemAvailable"]
	if !known {
		return None
	}
	return available + sizes["SwapFree"]
}

// addressesLeft returns by how much ulimit still lets the heap grow.
func addressesLeft() int64 {
	heap := uint64(uintptr(unsafe.Pointer(inHeap)))
	return addressesUnder(os.DirFS("/"), heap, resourceLimit(unix.RLIMIT_AS), resourceLimit(unix.RLIMIT_DATA))
}

// inHeap shows where the heap lies. The linker would put a plain new(byte) in the program's data.
var inHeap = &bytes.Repeat([]byte{0}, 2)[0]

func resourceLimit(resource int) int64 {
	var limit unix.Rlimit
	if unix.Getrlimit(resource, &limit) != nil {
		return None
	}
	return int64(min(limit.Cur, None))
}

// addressesUnder is addressesLeft for the given values of ulimit -v and ulimit -d, in bytes.
func addressesUnder(root fs.FS, heap uint64, virtual, data int64) int64 {
	// Go reserves addresses by the arena, which ulimit -v counts. It makes them writable by the
	// chunk, which ulimit -d counts.
	const arena, chunk = 64 << 20, 4 << 20
	if virtual == None && data == None {
		return None
	}
	used := readSizes(root, "proc/self/status")
	reservable := wholeSteps(virtual-used["VmSize"], arena)
	if reservable == 0 {
		// An array must fit either in new arenas or in the rest of the last one, so the two do not add up.
		reservable = min(reservedAfter(root, heap), arena)
	}
	return min(reservable, wholeSteps(data-used["VmData"], chunk))
}

// reservedAfter returns the size of the unused reservation at the end of the heap, given an address in the heap.
func reservedAfter(root fs.FS, heap uint64) int64 {
	maps, _ := fs.ReadFile(root, "proc/self/maps") // without it, nothing counts as reserved
	for line := range strings.Lines(string(maps)) {
		var start, end uint64
		var access string
		if _, err := fmt.Sscanf(line, "%x-%x %s", &start, &end, &access); err != nil || end <= heap {
			continue
		}
		if start > heap { // the heap has ended
			return 0
		}
		if access == "---p" {
			return int64(end - start)
		}
		heap = end
	}
	return 0
}

// wholeSteps rounds some bytes down to the steps in which the heap grows, after it has set
// aside a little for Go's records of them.
func wholeSteps(bytes, step int64) int64 {
	const records = 1 << 20
	return max(bytes-records, 0) / step * step
}

// readSizes returns the sizes in a file of lines such as "VmSize: 1234 kB" or "anon 4096", in
// bytes. A file that cannot be read has none.
func readSizes(root fs.FS, path string) map[string]int64 {
	text, _ := fs.ReadFile(root, path)
	sizes := map[string]int64{}
	for line := range strings.Lines(string(text)) {
		fields := strings.Fields(line)
		if len(fields) < 2 {
			continue
		}
		size, err := strconv.ParseInt(fields[1], 10, 64)
		if err != nil {
			continue
		}
		if fields[len(fields)-1] == "kB" {
			size <<= 10
		}
		sizes[strings.TrimSuffix(fields[0], ":")] = size
	}
	return sizes
}
