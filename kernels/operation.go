package kernels

import (
	"github.com/coverlsh/coverlsh/internal/alias"
	"github.com/coverlsh/coverlsh/internal/backend"
)

// The operations that a kernel applies to words of a, b and mask. The numbers
// are those of asm/kernels.
const (
	opXor = iota
	opAnd
	opOr
	opAndNot
	opFirst // a alone
	opMaskedXor
)

// chunkWords is the most that one call of assembly reads of an input. Assembly
// cannot be preempted, so this is how long the collector may have to wait: some
// tens of microseconds. Between chunks, the stack check of a Go function that
// is not inlined lets it in.
const chunkWords = 1 << 15

// beyondCacheWords is a length from which little of a slice stays in any cache.
const beyondCacheWords = 16 << 20 / 8

const lineWords = 8

// wordsToLine returns how many words of x come before the start of a cache line.
func wordsToLine(x []uint64) int { return int(-alias.Address(x) / 8 % lineWords) }

// hasAVX2 reports whether an x86 back end is in use. AVX-512 runs AVX2 code too, where
// an input is too small for its own.
func hasAVX2() bool { return backend.IsAVX512() || backend.IsAVX2() }

func first(a, _ uint64) uint64  { return a }
func xor(a, b uint64) uint64    { return a ^ b }
func and(a, b uint64) uint64    { return a & b }
func or(a, b uint64) uint64     { return a | b }
func andNot(a, b uint64) uint64 { return a &^ b }
