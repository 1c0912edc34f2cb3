package lsh

import (
	"hash/maphash"

	"github.com/coverlsh/coverlsh/index/minhash"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// bandMaps is the peer of a growing MinHash index: a Go map for each band, with the same check of
// candidates. The maps hold no pointers, as the rows of one key are chained through an array. It
// refers to the caller's signatures, where the index copies them.
type bandMaps struct {
	bandSize  int
	threshold float64
	seed      maphash.Seed

	newest     []map[uint64]uint32 // for each band, from its hash to a row plus one
	older      [][]uint32          // for each band, from a row to the one before it plus one
	signatures []minhash.Signature
	visited    []uint32 // for each row, the last offer that compared it
	offers     uint32

	hashes []uint64 // of the signature in hand
	heads  []uint32 // and what the maps have for them
}

func newBandMaps(plan minhash.Plan, threshold float64) *bandMaps {
	m := &bandMaps{
		bandSize:  plan.Hashes,
		threshold: threshold,
		seed:      maphash.MakeSeed(),
		older:     make([][]uint32, plan.Tables),
		hashes:    make([]uint64, plan.Tables),
		heads:     make([]uint32, plan.Tables),
	}
	for range plan.Tables {
		m.newest = append(m.newest, map[uint64]uint32{})
	}
	return m
}

// addIfNew returns the similarity of the best match, or adds the signature and returns zero.
func (m *bandMaps) addIfNew(signature minhash.Signature, components []uint32) (best float64) {
	m.offers++
	for band := range m.hashes {
		m.hashes[band] = maphash.Bytes(m.seed, memory.Bytes(components[band*m.bandSize:][:m.bandSize]))
	}
	// In a loop of their own, the lookups' cache misses overlap.
	for band, hash := range m.hashes {
		m.heads[band] = m.newest[band][hash]
	}
	for band, head := range m.heads {
		for next := head; next != 0; next = m.older[band][next-1] {
			if m.visited[next-1] != m.offers {
				m.visited[next-1] = m.offers
				best = max(best, must(signature.Similarity(m.signatures[next-1])))
			}
		}
	}
	if best >= m.threshold {
		return best
	}
	m.signatures = append(m.signatures, signature)
	m.visited = append(m.visited, 0)
	for band, hash := range m.hashes {
		m.older[band] = append(m.older[band], m.heads[band])
		m.newest[band][hash] = uint32(len(m.signatures))
	}
	return 0
}

// tableBytes drops the maps and their chains, and returns the memory that this frees.
func (m *bandMaps) tableBytes() float64 {
	before := heapBytes()
	m.newest = nil
	m.older = nil
	freed := before - heapBytes()
	m.signatures = nil
	m.visited = nil
	return freed
}
