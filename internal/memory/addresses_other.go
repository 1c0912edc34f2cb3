//go:build !linux

package memory

import "math"

// Addresses returns how many more bytes ulimit lets the process map, which only Linux tells.
func Addresses() int64 { return math.MaxInt64 }

func available() int64 { return 0 }
