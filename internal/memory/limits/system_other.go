//go:build !linux && !darwin && !windows

package limits

func readSystem() Limits { return Unlimited() }
