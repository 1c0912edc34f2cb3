package limits

import (
	"testing"

	"golang.org/x/sys/windows"
)

func TestWindowsTellsItsMemory(t *testing.T) {
	if l := readSystem(); l.Machine < 64<<20 || l.Machine == None || l.Free <= 0 || l.Free == None || l.Container <= 0 {
		t.Errorf("got %+v", l)
	}
}

func TestJobLimit(t *testing.T) {
	const each, all = windows.JOB_OBJECT_LIMIT_PROCESS_MEMORY, windows.JOB_OBJECT_LIMIT_JOB_MEMORY
	for flags, want := range map[uint32]int64{0: None, each: 5000, all: 7000, each | all: 5000} {
		job := windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION{ProcessMemoryLimit: 5000, JobMemoryLimit: 7000}
		job.BasicLimitInformation.LimitFlags = flags
		if got := jobLimit(&job); got != want {
			t.Errorf("with the flags %#x, got %d, want %d", flags, got, want)
		}
	}
}
