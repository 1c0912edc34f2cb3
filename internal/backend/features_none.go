//go:build !gc || purego

package backend

// A build without assembly does not ask the CPU anything, since the libraries that ask have
// assembly of their own.

func supported() []Kind { return nil }

// Features returns nothing, as this build uses no extension.
func Features() (has, lacks []string) { return nil, nil }

// CPUName returns "", as this build cannot ask the processor.
func CPUName() string { return "" }
