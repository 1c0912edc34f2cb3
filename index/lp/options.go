package lp

import (
	"cmp"
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
)

// Options configure an index. All but Dim have a sound zero value.
type Options struct {
	// Dim is the number of coordinates in a vector, from 1 to 65,536.
	Dim int
	// Radius is the largest distance of a match.
	Radius float64
	// Seed picks the hashes. It affects speed alone.
	Seed uint64
	// MaxMemory bounds the bytes held, the index's copy of the vectors and ids
	// included. Less makes queries slower, never less exact. Zero picks the default
	// of package index.
	MaxMemory int64
	// Workers bounds the goroutines of a build. Zero is GOMAXPROCS.
	Workers int

	// P is the norm's exponent, from 1 to math.Inf(1). Zero means 2.
	P float64
	// Projection and Variant affect speed and memory alone.
	Projection Projection
	Variant    Variant

	_ [0]func() // forbids == and unnamed fields, so that any field can be added
}

func (o Options) exponent() float64 { return cmp.Or(o.P, 2) }

func (o Options) check() error {
	switch {
	case o.P != 0 && !(o.P >= 1):
		return fmt.Errorf("%w: P is %v; give a number from 1 to +Inf, or 0 for 2", ErrOptions, o.P)
	case o.Projection > Uniform:
		return fmt.Errorf("%w: Projection is %d; give Signs or Uniform", ErrOptions, o.Projection)
	case o.Variant > WriteCells:
		return fmt.Errorf("%w: Variant is %d; give ProbeCells or WriteCells", ErrOptions, o.Variant)
	}
	return nil
}

// A Projection is a distribution for the entries of a hash's direction.
type Projection uint8

const (
	// Signs draws −1 or 1, and has the better bound on false positives.
	Signs Projection = iota
	// Uniform draws from the interval between them.
	Uniform
)

// String returns the name of the constant.
func (p Projection) String() string { return sizing.Name(p, "Projection", "Signs", "Uniform") }

// A Variant says who visits the 3^k cells around a vector.
type Variant uint8

const (
	// ProbeCells stores a vector once, and a query looks in every cell.
	ProbeCells Variant = iota
	// WriteCells stores a vector in every cell, and a query looks in one. The
	// budget then limits k.
	WriteCells
)

// String returns the name of the constant.
func (v Variant) String() string { return sizing.Name(v, "Variant", "ProbeCells", "WriteCells") }
