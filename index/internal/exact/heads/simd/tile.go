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
	exits  [TileQueries + 1]Exit
}

// Sift is that of a Sieve for one block and at least one query. It returns the queries
// that stay, and the exits of the others, which live until the next call.
func (t *Tile) Sift(queries uint64, block *[BlockBytes]byte, aims *[TileQueries]Aim, isFirst bool, few int) (kept uint64, exits []Exit) {
	var left int
	switch {
	case backend.IsAVX512() && isFirst:
		kept, left = tileFirstAVX512(queries, &t.totals[0][0], &t.exits[0], &block[0], &aims[0], few)
	case backend.IsAVX512():
		kept, left = tileNextAVX512(queries, &t.totals[0][0], &t.exits[0], &block[0], &aims[0], few)
	case backend.IsAVX2() && isFirst:
		kept, left = tileFirstAVX2(queries, &t.totals[0][0], &t.exits[0], &block[0], &aims[0], few)
	case backend.IsAVX2():
		kept, left = tileNextAVX2(queries, &t.totals[0][0], &t.exits[0], &block[0], &aims[0], few)
	case backend.IsNEON() && isFirst:
		kept, left = tileFirstNEON(queries, &t.totals[0][0], &t.exits[0], &block[0], &aims[0], few)
	case backend.IsNEON():
		kept, left = tileNextNEON(queries, &t.totals[0][0], &t.exits[0], &block[0], &aims[0], few)
	default:
		if isFirst {
			clear(t.totals[:])
		}
		kept, left = t.tileGo(queries, block, aims, few)
	}
	return kept, t.exits[:left]
}

func (t *Tile) tileGo(queries uint64, block *[BlockBytes]byte, aims *[TileQueries]Aim, few int) (kept uint64, left int) {
	for ; queries != 0; queries &= queries - 1 {
		query := bits.TrailingZeros64(queries)
		lanes := stageGo(&t.totals[query], block, &aims[query])
		if bits.OnesCount32(lanes) > few {
			kept |= 1 << query
		} else if lanes != 0 {
			t.exits[left] = Exit{uint32(query), lanes}
			left++
		}
	}
	return kept, left
}
