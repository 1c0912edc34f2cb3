package simd

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// TileQueries is the most queries in a tile, where each is a bit of a word.
const TileQueries = 64

// A Tile is some queries on their way through the stages of one block.
type Tile struct {
	totals [TileQueries][BlockRows]float32
	Lanes  [TileQueries]uint16 // for each query, a bit for each row that is within its limit
}

// Sift is that of a Sieve for one block and at least one query. It returns the queries that it keeps.
func (t *Tile) Sift(queries uint64, block *[BlockBytes]byte, aims *[TileQueries]Aim, isFirst bool) uint64 {
	switch {
	case backend.IsAVX512() && isFirst:
		return tileFirstAVX512(queries, &t.totals[0][0], &t.Lanes[0], &block[0], &aims[0])
	case backend.IsAVX512():
		return tileNextAVX512(queries, &t.totals[0][0], &t.Lanes[0], &block[0], &aims[0])
	case backend.IsAVX2() && isFirst:
		return tileFirstAVX2(queries, &t.totals[0][0], &t.Lanes[0], &block[0], &aims[0])
	case backend.IsAVX2():
		return tileNextAVX2(queries, &t.totals[0][0], &t.Lanes[0], &block[0], &aims[0])
	case backend.IsNEON() && isFirst:
		return tileFirstNEON(queries, &t.totals[0][0], &t.Lanes[0], &block[0], &aims[0])
	case backend.IsNEON():
		return tileNextNEON(queries, &t.totals[0][0], &t.Lanes[0], &block[0], &aims[0])
	case isFirst:
		clear(t.totals[:])
	}
	return t.tileGo(queries, block, aims)
}

func (t *Tile) tileGo(queries uint64, block *[BlockBytes]byte, aims *[TileQueries]Aim) (kept uint64) {
	for ; queries != 0; queries &= queries - 1 {
		query := bits.TrailingZeros64(queries)
		t.Lanes[query] = stageGo(&t.totals[query], block, &aims[query])
		if t.Lanes[query] != 0 {
			kept |= 1 << query
		}
	}
	return kept
}
