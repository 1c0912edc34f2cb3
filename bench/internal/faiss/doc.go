// Package faiss wraps FAISS's IndexBinaryMultiHash as a peer, on one thread. It
// needs the build tag faiss, and Debian's libfaiss-dev with BLAS and LAPACK.
package faiss

// A Setting is exact for any radius below Hashes·(Flips+1).
type Setting struct{ Hashes, Flips int }

// A Digest sums up the matches of some queries, so that peers can be compared.
type Digest struct{ Matches, Sum uint64 }

// Add counts one match of the given query. multihash.cc has the same formula.
func (d *Digest) Add(query int, id uint64, distance int) {
	d.Matches++
	d.Sum += (id + 1) * (2*uint64(query) + 1) * (uint64(distance) + 0x9e3779b97f4a7c15)
}
