package format

import "testing"

// The sizes are those of a billion 256-bit codes in 40 tables. They must come out
// the same where an int has 32 bits.
func TestSizesPast32Bits(t *testing.T) {
	const rows = 1_000_000_001
	h := Header{Bits: 256, Rows: rows}
	h.Sizes[CodesSection], h.Sizes[IDsSection], h.Sizes[MetadataSection] = 32*rows, 8*rows, 1
	h.Sizes[ArenaSection] = 4 * (40*2*rows + 16)
	const (
		idsAt   = 192 + 32_000_000_064
		arenaAt = idsAt + 8_000_000_064 + 64
		end     = arenaAt + 320_000_000_384
	)
	if h.offset(IDsSection) != idsAt || h.offset(ArenaSection) != arenaAt {
		t.Errorf("the ids are at %d and the arena at %d", h.offset(IDsSection), h.offset(ArenaSection))
	}
	if size, err := Size(h.encode()); err != nil || size != end+4*343_323 {
		t.Errorf("the file has %d bytes, %v", size, err)
	}
}
