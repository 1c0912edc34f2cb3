package minhash

import (
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
)

// A Method is a way to compute signatures. Both give equally good estimates.
type Method uint8

const (
	// Classical is Broder's MinHash. It takes Size steps an element, in vector
	// registers, and is the faster for small sets. Its values have 32 bits, so two
	// sets of n elements seem up to n/2^33 more similar than they are.
	Classical Method = iota
	// ProbMinHash is Ertl's method (2020). It takes about n + Size·log(Size) steps
	// for n elements, and accepts weights. Its signatures are twice as large.
	ProbMinHash
)

// String returns the name of the constant.
func (m Method) String() string { return sizing.Name(m, "Method", "Classical", "ProbMinHash") }

// Params say how signatures are made. Only those with equal Params can be compared.
// All have a sound zero value.
type Params struct {
	// Size is the number of components, at most 65,536. Zero means 256, whose
	// estimates have a standard error of at most 0.032.
	Size int
	// Method is Classical by default.
	Method Method
	// Seed picks the hashes.
	Seed uint64
}

const (
	defaultSize = 256
	maxSize     = 1 << 16
)

func (p Params) check() error {
	if p.Size < 1 || p.Size > maxSize {
		return fmt.Errorf("%w: Size is %d; give a number of components from 1 to %d, or 0 for %d", ErrOptions, p.Size, maxSize, defaultSize)
	}
	if p.Method > ProbMinHash {
		return fmt.Errorf("%w: Method is %d; give Classical or ProbMinHash", ErrOptions, p.Method)
	}
	return nil
}
