package rules

import (
	"fmt"
	"runtime"
	"slices"

	"github.com/coverlsh/coverlsh/internal/memory/limits"
)

// CheckResources validates the options MaxMemory and Workers.
func CheckResources(maxMemory int64, workers int) error {
	if maxMemory < 0 {
		return fmt.Errorf("%w: MaxMemory is %d; give a number of bytes, or 0 for the default", ErrOptions, maxMemory)
	}
	if workers < 0 {
		return fmt.Errorf("%w: Workers is %d; give a positive number, or 0 for GOMAXPROCS", ErrOptions, workers)
	}
	return nil
}

// Workers resolves the option Workers. Goroutines far beyond the CPUs would
// only cost scratch space.
func Workers(workers int) int {
	if workers == 0 {
		return runtime.GOMAXPROCS(0)
	}
	return min(workers, 4*runtime.GOMAXPROCS(0))
}

// Budget resolves the option MaxMemory for data of the given size in bytes.
func Budget(maxMemory, data int64) int64 { return limits.Current().Budget(maxMemory, data) }

// CheckMaxMemory returns an error if the option MaxMemory is given, and is less than something needs.
func CheckMaxMemory(maxMemory int64, what string, need int64) error {
	if maxMemory > 0 && need > maxMemory {
		return fmt.Errorf("%w: %w", ErrTooLarge, &limits.MaxMemoryError{What: what, Need: need, MaxMemory: maxMemory})
	}
	return nil
}

// Metadata returns the bytes for an index to keep or to hand out: a copy, unless they are shared.
// A closed index has no shared ones, as they may have been in its file.
func Metadata(b []byte, shared, closed bool) []byte {
	switch {
	case !shared:
		return slices.Clone(b)
	case closed:
		return nil
	}
	return slices.Clip(b)
}
