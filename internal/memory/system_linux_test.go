package memory

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"unsafe"

	"golang.org/x/sys/unix"
)

func TestCgroupLimit(t *testing.T) {
	const machine = 1 << 30
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"no groups": {nil, machine},
		"version 2, unlimited": {map[string]string{
			"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, machine},
		"version 2, limited by an ancestor": {map[string]string{
			"proc/self/cgroup":             "0::/a/b\n",
			"sys/fs/cgroup/a/b/memory.max": "9000\n",
			"sys/fs/cgroup/a/memory.max":   "5000\n"}, 5000},
		"version 1, group mounted as the root": {map[string]string{
			"proc/self/cgroup":                           "5:cpu:/x\n4:memory:/docker/abc\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "7000\n"}, 7000},
	} {
		root := fstest.MapFS{}
		for file, text := range c.files {
			root[file] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := cgroupLimit(root, machine); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

// advised reports whether the kernel has huge pages asked for at an address.
func advised(b *byte) (inside bool) {
	maps, _ := os.ReadFile("/proc/self/smaps") // none advises nothing
	for line := range strings.Lines(string(maps)) {
		var lo, hi uintptr
		if n, _ := fmt.Sscanf(line, "%x-%x", &lo, &hi); n == 2 {
			inside = lo <= uintptr(unsafe.Pointer(b)) && uintptr(unsafe.Pointer(b)) < hi
		} else if inside && strings.HasPrefix(line, "VmFlags:") {
			return slices.Contains(strings.Fields(line), "hg")
		}
	}
	return false
}

func TestAdviceReachesBothEndsOfAnArray(t *testing.T) {
	b, err := unix.Mmap(-1, 0, 8*hugePage, unix.PROT_READ, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		t.Fatal(err)
	}
	defer unix.Munmap(b) //nolint:errcheck // it is mapped
	if unix.Madvise(b[:hugePage], unix.MADV_HUGEPAGE) != nil || !advised(&b[0]) {
		t.Skip("the system takes or shows no such advice")
	}
	array := b[3*hugePage+cacheLine:][:hugePage]
	if adviseHuge(array); !advised(&array[0]) || !advised(&array[len(array)-1]) || advised(&b[len(b)-1]) {
		t.Error("the advice misses an end of the array, or reaches far past it")
	}
}
