package limits

import (
	"io/fs"
	"testing"
	"testing/fstest"
)

type files map[string]string

func (f files) root() fs.FS {
	root := fstest.MapFS{}
	for name, text := range f {
		root[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return root
}

func TestCgroupLimits(t *testing.T) {
	for name, c := range map[string]struct {
		files       files
		limit, free int64
	}{
		"no groups": {nil, None, None},
		"version 2, unlimited": {files{
			"proc/self/cgroup":          "0::/\n",
			"sys/fs/cgroup/memory.max":  "max\n",
			"sys/fs/cgroup/memory.stat": "anon 100\n"}, None, None},
		"version 2, limited by an ancestor": {files{
			"proc/self/cgroup":             "0::/a/b\n",
			"sys/fs/cgroup/a/b/memory.max": "9000\n",
			"sys/fs/cgroup/a/memory.max":   "5000\n"}, 5000, 5000},
		"version 2, throttled below its limit": {files{
			"proc/self/cgroup":            "0::/a\n",
			"sys/fs/cgroup/a/memory.max":  "9000\n",
			"sys/fs/cgroup/a/memory.high": "6000\n"}, 6000, 6000},
		"version 2, with neighbours in an ancestor and a full cache": {files{
			"proc/self/cgroup":             "0::/a/b\n",
			"sys/fs/cgroup/a/b/memory.max": "5000\n",
			"sys/fs/cgroup/a/memory.max":   "9000\n",
			"sys/fs/cgroup/a/memory.stat":  "anon 6000\nfile 3000\nshmem 500\n"}, 5000, 2500},
		"version 1, group mounted as the root": {files{
			"proc/self/cgroup":                           "5:cpu:/x\n4:memory:/docker/abc\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "7000\n"}, 7000, 7000},
		"version 1, limited by a hidden parent": {files{
			"proc/self/cgroup":                           "4:memory:/task/abc\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n",
			"sys/fs/cgroup/memory/memory.stat":           "cache 900\nhierarchical_memory_limit 4000\ntotal_rss 1000\n"}, 4000, 3000},
	} {
		if limit, free := cgroupLimits(c.files.root()); limit != c.limit || free != c.free {
			t.Errorf("%s: got %d with %d free, want %d with %d", name, limit, free, c.limit, c.free)
		}
	}
}

func TestFreeMemory(t *testing.T) {
	root := files{"proc/meminfo": "MemTotal: 9000 kB\nMemAvailable: 3000 kB\nSwapFree: 72 kB\n"}.root()
	if got := freeMemory(root); got != 3*mebibyte {
		t.Errorf("got %d", got)
	}
	if got := freeMemory(files{}.root()); got != None {
		t.Errorf("without the file, got %d", got)
	}
}

func TestAddressesUnderUlimit(t *testing.T) {
	const heap = 0xc000c00100
	root := files{
		"proc/self/status": "Name:\tcoverlsh\nVmSize:\t 1228800 kB\nVmData:\t   45056 kB\n",
		"proc/self/maps": "c000000000-c000c00000 ---p 00000000 00:00 0\n" +
			"c000c00000-c001000000 rw-p 00000000 00:00 0\n" +
			"c001000000-c001400000 rw-p 00000000 00:00 0\n" +
			"c001400000-c004000000 ---p 00000000 00:00 0\n" +
			"7f0cb4e00000-7f0cca2dc000 ---p 00000000 00:00 0\n",
	}.root()
	if got := reservedAfter(root, 0xc004000000); got != 0 {
		t.Errorf("a reservation that is not the heap's counts with %d bytes", got)
	}
	for _, c := range []struct{ virtual, data, want int64 }{
		{None, None, None},
		{None, 45000 << 10, 0}, // less than is in use
		{None, 100 * mebibyte, 52 * mebibyte},
		{1250 * mebibyte, None, 44 * mebibyte}, // the rest of the last arena
		{1400 * mebibyte, None, 192 * mebibyte},
		{1400 * mebibyte, 100 * mebibyte, 52 * mebibyte},
	} {
		if got := addressesUnder(root, heap, c.virtual, c.data); got != c.want {
			t.Errorf("under %d and %d, got %d, want %d", c.virtual, c.data, got, c.want)
		}
	}
}
