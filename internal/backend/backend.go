// Package backend decides at start-up which implementation of the kernels runs.
//
// A kernel dispatches by a branch, never through a function variable, which
// would move its caller's stack arrays to the heap:
//
//	switch {
//	case backend.IsAVX512():
//		return countAVX512(x)
//	case backend.IsAVX2():
//		return countAVX2(x)
//	case backend.IsNEON():
//		return countNEON(x)
//	}
//	return countGo(x)
//
// The tests for other architectures are constant, so the compiler drops them.
package backend

import (
	"fmt"
	"os"
	"strings"
)

// EnvVar names the environment variable that lowers the choice.
const EnvVar = "COVERLSH_BACKEND"

// Kind is one implementation of the kernels. Wider vectors compare higher.
type Kind uint8

// The back ends.
const (
	Go Kind = iota
	NEON
	AVX2
	AVX512
)

var names = [...]string{Go: "go", NEON: "neon", AVX2: "avx2", AVX512: "avx512"}

// String returns the name that EnvVar takes.
func (k Kind) String() string { return names[k] }

var current, errRequest = choose(os.Getenv(EnvVar), Available())

// Current returns the back end in use.
func Current() Kind { return current }

// IsAVX512 reports whether the AVX-512 kernels are in use.
func IsAVX512() bool { return builtForX86 && current == AVX512 }

// IsAVX2 reports whether the AVX2 kernels are in use.
func IsAVX2() bool { return builtForX86 && current == AVX2 }

// IsNEON reports whether the NEON kernels are in use.
func IsNEON() bool { return builtForARM && current == NEON }

// RequestError says why EnvVar was not followed to the letter, or is nil.
func RequestError() error { return errRequest }

// Available returns the back ends that this build can run on this CPU, best
// first. The last is always Go.
func Available() []Kind { return append(supported(), Go) }

// Use switches back end and returns the previous one. It is for tests and
// benchmarks: no kernel may be running. It panics if the CPU lacks k.
func Use(k Kind) (previous Kind) {
	if _, err := choose(k.String(), Available()); err != nil {
		panic(err)
	}
	previous, current = current, k
	return previous
}

// choose returns the best available back end that is no higher than the one
// requested, with an error if that is not the very one.
func choose(request string, available []Kind) (Kind, error) {
	name := strings.ToLower(strings.TrimSpace(request))
	if name == "" {
		return available[0], nil
	}
	for ceiling := range Kind(len(names)) {
		if ceiling.String() != name {
			continue
		}
		for _, k := range available {
			if k == ceiling {
				return k, nil
			}
			if k < ceiling {
				return k, fmt.Errorf("%s=%s cannot run on this CPU or build; using %s", EnvVar, name, k)
			}
		}
	}
	return available[0], fmt.Errorf("%s=%q is not one of %s; using %s",
		EnvVar, request, strings.Join(names[:], ", "), available[0])
}
