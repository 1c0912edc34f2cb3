//go:build !linux

package memory

func adviseHuge([]byte) {}

func dropSmallPages([]byte) {}
func populate([]byte)       {}
func discard([]byte)        {}
