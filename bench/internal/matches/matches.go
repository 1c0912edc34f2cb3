// Package matches lets implementations show that they found the same matches.
package matches

// A Digest sums up the matches of some queries, in whatever order they came.
type Digest struct{ Matches, Sum uint64 }

// Add counts one match of the given query. FAISS's multihash.cc has the same formula.
func (d *Digest) Add(query int, id uint64, distance int) {
	d.Matches++
	d.Sum += (id + 1) * (2*uint64(query) + 1) * (uint64(distance) + 0x9e3779b97f4a7c15)
}
