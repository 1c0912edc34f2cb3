// Package faissfloat wraps FAISS's exact indexes of floats as peers, on one thread. It needs the
// build tag faiss.
//
// Debian's FAISS has only the flat indexes. To add IndexFlatL2Panorama, name the headers of a newer
// FAISS in CGO_CXXFLAGS, with -std=c++20, and its library and a fast BLAS in CGO_LDFLAGS. OpenBLAS may
// not know a virtual CPU, and then uses AVX-512 only with OPENBLAS_CORETYPE=SkylakeX.
package faissfloat

import "fmt"

// A Setting picks one of the indexes.
type Setting struct {
	// Levels and Block are the n_levels and batch_size of an IndexFlatL2Panorama. Without levels the index is flat.
	Levels, Block int
	// InnerProduct makes a flat index an IndexFlatIP, and not an IndexFlatL2.
	InnerProduct bool
}

func (s Setting) String() string {
	switch {
	case s.Levels > 0:
		return fmt.Sprintf("Panorama%dx%d", s.Levels, s.Block)
	case s.InnerProduct:
		return "FlatIP"
	}
	return "FlatL2"
}
