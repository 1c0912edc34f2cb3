package limits

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// A cgroupVersion says where one version of control groups keeps its figures.
type cgroupVersion struct {
	mount      string
	limitFiles []string
	// These are keys of memory.stat: the memory that the kernel cannot simply drop, and the least
	// limit of a group and its ancestors, which a container may be unable to see.
	usedKeys     []string
	inheritedKey string
}

var (
	cgroupV1 = cgroupVersion{
		mount:        "sys/fs/cgroup/memory",
		limitFiles:   []string{"memory.limit_in_bytes"},
		usedKeys:     []string{"total_rss", "total_shmem"},
		inheritedKey: "hierarchical_memory_limit",
	}
	// Past memory.high a process is not killed, but slowed to a crawl.
	cgroupV2 = cgroupVersion{
		mount:      "sys/fs/cgroup",
		limitFiles: []string{"memory.max", "memory.high"},
		usedKeys:   []string{"anon", "shmem"},
	}
)

// cgroupLimits returns the least memory limit of the process's control groups and their
// ancestors, and the least that any of them has free.
func cgroupLimits(root fs.FS) (limit, free int64) {
	limit, free = None, None
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // none is no limit
	for line := range strings.Lines(string(groups)) {
		version, group := parseGroup(line)
		if version == nil {
			continue
		}
		// A container may have its own group mounted as the root, so the walk passes folders that do not exist.
		for ; ; group = path.Dir(group) {
			if groupLimit, used := version.read(root, group); groupLimit != None {
				limit = min(limit, groupLimit)
				free = min(free, max(groupLimit-used, 0))
			}
			if group == "/" {
				break
			}
		}
	}
	return limit, free
}

// parseGroup reads a line of /proc/self/cgroup. The version is nil unless the group controls memory.
func parseGroup(line string) (version *cgroupVersion, group string) {
	fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
	if len(fields) != 3 {
		return nil, ""
	}
	controllers := fields[1]
	group = path.Join("/", fields[2])
	switch {
	case controllers == "":
		return &cgroupV2, group
	case slices.Contains(strings.Split(controllers, ","), "memory"):
		return &cgroupV1, group
	}
	return nil, ""
}

// read returns the limit of one group, or None, and how much its processes use.
func (v *cgroupVersion) read(root fs.FS, group string) (limit, used int64) {
	folder := path.Join(v.mount, group)
	limit = None
	for _, name := range v.limitFiles {
		text, _ := fs.ReadFile(root, path.Join(folder, name)) // none is no limit, and nor is "max"
		if size, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && size > 0 {
			limit = min(limit, size)
		}
	}
	stat := readSizes(root, path.Join(folder, "memory.stat"))
	if inherited := stat[v.inheritedKey]; inherited > 0 {
		limit = min(limit, inherited)
	}
	for _, key := range v.usedKeys {
		used += stat[key]
	}
	return limit, used
}
