// Package faiss wraps FAISS's IndexBinaryMultiHash and IndexBinaryFlat as peers, on one thread. It
// needs the build tag faiss, and Debian's libfaiss-dev with BLAS and LAPACK.
package faiss

// A Setting is exact for any radius below Hashes·(Flips+1).
type Setting struct{ Hashes, Flips int }
