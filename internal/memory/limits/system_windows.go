package limits

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

var kernel32 = windows.NewLazySystemDLL("kernel32.dll")

func readSystem() Limits {
	l := Unlimited()
	if status, ok := readMemoryStatus(); ok {
		l.Machine = int64(status.totalPhysical)
		// What can still be committed may be less than the free memory, as the page file grows on demand.
		l.Free = int64(max(status.availablePhysical, status.availableCommit))
	}
	if job, ok := readJob(); ok {
		l.Container = jobLimit(&job)
	}
	return l
}

// memoryStatus is MEMORYSTATUSEX.
type memoryStatus struct {
	length, _                        uint32
	totalPhysical, availablePhysical uint64
	_, availableCommit               uint64
	_                                [3]uint64 // the sizes of the address space
}

func readMemoryStatus() (status memoryStatus, ok bool) {
	status.length = uint32(unsafe.Sizeof(status))
	succeeded, _, _ := kernel32.NewProc("GlobalMemoryStatusEx").Call(uintptr(unsafe.Pointer(&status)))
	return status, succeeded != 0
}

// readJob returns the limits of the innermost job that the process is in, if there is one. The
// wrapper in x/sys takes the address as a number, which a growing stack would leave behind.
func readJob() (job windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION, ok bool) {
	const ownJob = 0
	succeeded, _, _ := kernel32.NewProc("QueryInformationJobObject").Call(
		ownJob, windows.JobObjectExtendedLimitInformation, uintptr(unsafe.Pointer(&job)), unsafe.Sizeof(job), 0)
	return job, succeeded != 0
}

// jobLimit returns the lower of a job's limits on each process and on all of them together.
func jobLimit(job *windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION) int64 {
	limit := int64(None)
	flags := job.BasicLimitInformation.LimitFlags
	if flags&windows.JOB_OBJECT_LIMIT_PROCESS_MEMORY != 0 {
		limit = min(limit, int64(job.ProcessMemoryLimit))
	}
	if flags&windows.JOB_OBJECT_LIMIT_JOB_MEMORY != 0 {
		limit = min(limit, int64(job.JobMemoryLimit))
	}
	return limit
}
