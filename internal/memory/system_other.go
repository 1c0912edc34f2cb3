//go:build !linux && !darwin && !windows

package memory

func adviseHuge([]byte) {}
func populate([]byte)   {}
func available() int64  { return 0 }

func systemLimit() int64 { return 0 }
