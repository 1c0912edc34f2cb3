package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

func populate(b []byte) {
	_ = unix.Madvise(b, unix.MADV_POPULATE_WRITE) // only a hint, which some kernels lack
}

func systemLimit() int64 {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return 0
	}
	limit := cgroupLimit(os.DirFS("/"), int64(info.Totalram)*int64(info.Unit))
	// Go never gives addresses back, so not all can be filled.
	return min(limit, max(Addresses()/3*2, 32<<20))
}

// Addresses returns how many more bytes ulimit lets the process map.
func Addresses() int64 {
	const step = 64 << 20 // in which Go takes them
	left := int64(math.MaxInt64)
	for _, limit := range [...]struct {
		resource int
		used     string
	}{{unix.RLIMIT_AS, "VmSize"}, {unix.RLIMIT_DATA, "VmData"}} {
		var r unix.Rlimit
		if unix.Getrlimit(limit.resource, &r) == nil && r.Cur < math.MaxInt64 {
			status, _ := os.ReadFile("/proc/self/status") // without it, nothing counts as used
			left = min(left, int64(r.Cur)-procBytes(status, limit.used)-step)
		}
	}
	return left
}

func available() int64 {
	info, _ := os.ReadFile("/proc/meminfo") // without it, the answer is 0
	if free := procBytes(info, "MemAvailable"); free > 0 {
		return free + procBytes(info, "SwapFree")
	}
	return 0
}

// procBytes returns the size on a line such as "VmSize: 1234 kB", or 0.
func procBytes(file []byte, key string) int64 {
	for line := range strings.Lines(string(file)) {
		if fields := strings.Fields(line); len(fields) == 3 && fields[0] == key+":" {
			kibibytes, _ := strconv.ParseInt(fields[1], 10, 64)
			return kibibytes << 10
		}
	}
	return 0
}

// cgroupLimit lowers limit to the memory limits of the process's control groups
// and their ancestors, in version 1 or 2. Past memory.high a process is not killed,
// but slowed to a crawl.
func cgroupLimit(root fs.FS, limit int64) int64 {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // none is no limit
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) != 3 {
			continue
		}
		mount, files := "sys/fs/cgroup", []string{"memory.max", "memory.high"}
		if slices.Contains(strings.Split(fields[1], ","), "memory") {
			mount, files = "sys/fs/cgroup/memory", []string{"memory.limit_in_bytes"}
		} else if fields[1] != "" {
			continue
		}
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			for _, file := range files {
				text, _ := fs.ReadFile(root, path.Join(mount, group, file))
				if v, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && v > 0 {
					limit = min(limit, v)
				}
			}
			if group == "/" {
				break
			}
		}
	}
	return limit
}
