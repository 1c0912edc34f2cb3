package simd

import "github.com/coverlsh/coverlsh/internal/backend"

// A screen is the cheapest test of a block's rows: one product of 16 bytes for each. Its four lines are laid
// out as a block's. A row's bytes are those of its Brief, each plus MaxCoordinate, and then their squared
// length in units of 2·squaresWeight, rounded down and clamped.
const (
	ScreenBytes = 4 * lineBytes
	// BriefAxes is how many coordinates a Brief has before its rest.
	BriefAxes = 14

	// squaresWeight is the largest that AVX2 can multiply by 255 beside another product.
	squaresWeight = 64
)

// A Brief is the first coordinates of a head and their rest, none beyond ±MaxCoordinate.
type Brief [BriefAxes + 1]int8

// SetBrief writes one row of a screen.
func SetBrief(screen *[ScreenBytes]byte, lane int, brief *Brief) {
	var squares int
	for axis, x := range brief {
		screen[headIndex(lane, axis)] = byte(x) + MaxCoordinate
		squares += int(x) * int(x)
	}
	screen[headIndex(lane, len(brief))] = byte(min(squares/(2*squaresWeight), 255))
}

// GetBrief is the inverse of SetBrief.
func GetBrief(screen *[ScreenBytes]byte, lane int, brief *Brief) {
	for axis := range brief {
		brief[axis] = int8(screen[headIndex(lane, axis)] - MaxCoordinate)
	}
}

// A Glance is a query for screens. A row passes if its product with the weights is at least −bias.
type Glance struct {
	weights    [len(Brief{}) + 1]int8
	bias       int32
	signedBias int32 // for rows from whose bytes 128 is taken
	_          [8]byte
}

// Set makes a glance that passes every row whose squared distance from a brief is at most a limit of up to 2³⁰.
//
// That distance is |x|² − 2(x + MaxCoordinate)·brief + offset, which is at least offset less twice the product.
func (g *Glance) Set(brief *Brief, limit int32) {
	var offset, sum int32
	for i, x := range brief {
		g.weights[i] = x
		offset += int32(x) * (int32(x) + 2*MaxCoordinate)
		sum += int32(x)
	}
	g.weights[len(brief)] = -squaresWeight
	g.bias = (limit - offset) >> 1
	g.signedBias = g.bias + 128*(sum-squaresWeight)
}

// ScreenList keeps those blocks of a list of which any row passes. All must lie within the
// screens, and the list needs Lookahead more capacity.
func ScreenList(blocks []uint32, screens []byte, glance *Glance) []uint32 {
	_ = blocks[:len(blocks)+Lookahead]
	switch {
	case len(blocks) == 0:
		return blocks
	case backend.IsAVX512():
		return blocks[:screenListAVX512(blocks, &screens[0], glance)]
	case backend.IsAVX2():
		return blocks[:screenListAVX2(blocks, &screens[0], glance)]
	case backend.IsNEON():
		return blocks[:screenListNEON(blocks, &screens[0], glance)]
	}
	return blocks[:screenListGo(blocks, screens, glance)]
}

func screenListGo(blocks []uint32, screens []byte, glance *Glance) (kept int) {
	for _, block := range blocks {
		if passesGo((*[ScreenBytes]byte)(screens[int(block)*ScreenBytes:]), glance) {
			blocks[kept] = block
			kept++
		}
	}
	return kept
}

// ScreenTile takes a mark for each of one or more screens, with a bit for each query that needs
// it. It clears the bits of the queries for which no row passes.
func ScreenTile(marks []uint64, screens []byte, glances *[TileQueries]Glance) {
	screens = screens[:len(marks)*ScreenBytes]
	switch {
	case backend.IsAVX512():
		screenTileAVX512(marks, &screens[0], &glances[0])
	case backend.IsAVX2():
		screenTileAVX2(marks, &screens[0], &glances[0])
	case backend.IsNEON():
		screenTileNEON(marks, &screens[0], &glances[0])
	default:
		screenTileGo(marks, screens, glances)
	}
}

func screenTileGo(marks []uint64, screens []byte, glances *[TileQueries]Glance) {
	for i, mark := range marks {
		for query := range TileQueries {
			if mark>>query&1 == 1 && !passesGo((*[ScreenBytes]byte)(screens[i*ScreenBytes:]), &glances[query]) {
				marks[i] &^= 1 << query
			}
		}
	}
}

func passesGo(screen *[ScreenBytes]byte, glance *Glance) bool {
	w := &glance.weights
	for lane := range BlockRows {
		sum := glance.bias
		for quad := range len(w) / 4 {
			x := (*[4]byte)(screen[quad*lineBytes+4*lane:])
			sum += int32(x[0])*int32(w[4*quad]) + int32(x[1])*int32(w[4*quad+1])
			sum += int32(x[2])*int32(w[4*quad+2]) + int32(x[3])*int32(w[4*quad+3])
		}
		if sum >= 0 {
			return true
		}
	}
	return false
}
