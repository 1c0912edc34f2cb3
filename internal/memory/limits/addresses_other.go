//go:build !linux

package limits

// addressesLeft is known only on Linux.
func addressesLeft() int64 { return None }
