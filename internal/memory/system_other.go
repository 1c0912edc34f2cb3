//go:build !linux && !darwin && !windows

package memory

func adviseHuge([]byte) {}
func populate([]byte)   {}

func systemLimit() int64 { return 0 }
