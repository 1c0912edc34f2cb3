package guess

import (
	"math"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// An order is a way to pack a list of bits into bytes. Its place gives the bit
// of the code for a bit of the bytes, both counted from the least significant. A
// place outside the width is padding.
type order struct {
	name  string
	place func(bit, width int) int
}

var (
	asOneNumber = &order{"as one number, with any padding in front", func(bit, _ int) int { return bit }}
	asPackbits  = &order{"as numpy.packbits packs them, with the padding at the end", func(bit, width int) int { return bit - padding(width) }}
	asFPS       = &order{"as FPS packs them, each byte from its lowest bit", func(bit, width int) int { return (bit ^ 7) - padding(width) }}
)

func padding(width int) int { return -width & 7 }

// holds reports whether no bit of code is padding.
func (o *order) holds(code []uint64, width int) bool {
	for bit := range 8 * codeconv.Bytes(width) {
		if place := o.place(bit, width); (place < 0 || place >= width) && bit < 64*len(code) && code[bit/64]>>(bit%64)&1 != 0 {
			return false
		}
	}
	return true
}

// unpack returns codes that fill whole bytes as codes of the given width.
func (o *order) unpack(codes []uint64, width int) []uint64 {
	if o == asOneNumber {
		return codes
	}
	return codeconv.Move(codes, width, width, func(bit int) int { return o.place(bit, width) })
}

// mayEndInPadding reports whether codes that have only these bits in their last
// byte may have their padding there.
func mayEndInPadding(last uint64, width int) bool {
	code := []uint64{last & 0xff}
	return asPackbits.holds(code, width) || asFPS.holds(code, width)
}

// lineUp makes files of bytes agree with one that lists its bits one by one, or
// with an index of a width that is not whole bytes.
func lineUp(sets []*Set) {
	i := slices.IndexFunc(sets, func(s *Set) bool { return s.packing == onePerBit || s.packing == untold && s.Bits%8 != 0 })
	if i < 0 {
		return
	}
	listed := sets[i]
	width := listed.Bits
	// Only an index that was built from FPS declares a width of whole bytes. Its codes cannot move.
	if width%8 == 0 && slices.ContainsFunc(sets, func(s *Set) bool { return s.packing == untold && s.Declared == width }) {
		for _, s := range where(sets, func(s *Set) bool { return s.packing == onePerBit && s.Bits == width }) {
			s.Codes = asFPS.unpack(s.Codes, width) // with no padding, that also packs
			s.Width = Width{Bits: width, packing: inFPS}
			s.moved(func(bit int) int { return asFPS.place(bit, width) })
		}
		return
	}
	if width%8 == 0 && !slices.ContainsFunc(sets, func(s *Set) bool { return s.packing == inFPS }) {
		return
	}
	for _, s := range sets {
		if s.packing < inBytes || s.Bits != 8*codeconv.Bytes(width) || s.Declared != 0 && s.Declared != width {
			continue
		}
		if o := s.chooseOrder(listed); o != nil {
			s.Codes, s.Width = o.unpack(s.Codes, width), Width{Bits: width, LostLength: s.LostLength, packing: asNumber}
			if o != asOneNumber {
				s.moved(func(bit int) int { return o.place(bit, width) })
			}
		}
	}
}

// A pair is a file of bytes, and one that lists its bits.
type pair struct{ packed, listed *Set }

// orderRules give the orders that the bytes may be in, the likeliest first.
var orderRules = []rule[pair, []*order]{
	{"FPS with no padding", func(p pair) bool { return p.listed.Bits%8 == 0 && p.packed.packing == inFPS }, []*order{asFPS, asOneNumber}},
	{"no padding", func(p pair) bool { return p.listed.Bits%8 == 0 }, []*order{asOneNumber, asFPS}},
	{"FPS", func(p pair) bool { return p.packed.packing == inFPS }, []*order{asFPS, asPackbits, asOneNumber}},
	{"hex", func(p pair) bool { return strings.HasPrefix(p.packed.Spelling, "hex") }, []*order{asOneNumber, asPackbits, asFPS}},
	{"other bytes", nil, []*order{asPackbits, asOneNumber, asFPS}},
}

// chooseOrder returns the one order in which the padding is empty, or else the one
// that brings the codes much nearer to those that are listed, or else, with a
// warning, the likeliest.
func (s *Set) chooseOrder(listed *Set) *order {
	width, union := listed.Bits, s.union()
	orders := where(decide(orderRules, pair{s, listed}), func(o *order) bool { return o.holds(union, width) })
	if len(orders) == 0 {
		return nil
	}
	gaps := make([]int, len(orders))
	for i, o := range orders {
		gaps[i] = gap(o.unpack(s.some(fewCodes), width), listed)
	}
	best := slices.Index(gaps, slices.Min(gaps))
	for i := range orders {
		if i != best && !isMuchNearer(gaps[best], gaps[i]) && len(s.Codes) > 0 {
			// Of those that are not ruled out, the likeliest.
			best = slices.IndexFunc(gaps, func(g int) bool { return !isMuchNearer(gaps[best], g) })
			if s.packing == inFPS && orders[best] == asFPS {
				break // FPS says which is bit 0
			}
			s.warn("its bytes are matched with the %d bits of %s %s, but another order fits too; "+
				"to be sure, spell both files alike", width, listed.Name, orders[best].name)
			break
		}
	}
	return orders[best]
}

// A mixUp is a way in which two spellings of one code come apart.
type mixUp struct {
	place  func(bit, width, pad int) int // where a bit belongs, modulo the width
	padded bool                          // up to 7 bits of padding may have moved either way
	flip   uint64                        // the bits of each word that are inverted
}

func hasBytes(width int) bool { return width%8 == 0 }
func hasWords(width int) bool { return width%64 == 0 }

// mixUps apply by the width of the codes. Their names go into the warning.
var mixUps = []rule[int, mixUp]{
	{"their padding at the other end", hasBytes, mixUp{place: func(bit, _, pad int) int { return bit + pad }, padded: true}},
	{"the bits of each byte reversed, as between FPS and numpy.packbits or an integer", hasBytes,
		mixUp{place: func(bit, _, pad int) int { return (bit + max(pad, 0)) ^ 7 + min(pad, 0) }, padded: true}},
	{"their 64-bit words in the opposite order", hasWords, mixUp{place: func(bit, width, _ int) int { return width - 64 - bit&^63 + bit&63 }}},
	{"the bytes of each 64-bit word reversed, as in a uint64 view of packed bytes", hasWords, mixUp{place: func(bit, _, _ int) int { return bit ^ 56 }}},
	{"their bytes in the opposite order", hasBytes, mixUp{place: func(bit, width, _ int) int { return (width - 1 - bit) ^ 7 }}},
	{"their bits in the opposite order", nil, mixUp{place: func(bit, width, _ int) int { return width - 1 - bit }}},
	{"the top bit of each byte flipped, as in an int8 view of packed bytes", hasBytes,
		mixUp{place: func(bit, _, _ int) int { return bit }, flip: 0x8080808080808080}},
}

// findMixUp names what would bring the codes much nearer to those of another file, or returns "".
func (s *Set) findMixUp(other *Set) (name string) {
	width, some := s.Bits, s.some(fewCodes)
	asRead := gap(some, other)
	best, flipped := asRead, make([]uint64, len(some))
	for _, m := range mixUps {
		if m.when != nil && !m.when(width) || !isMuchNearer(0, asRead) {
			continue
		}
		most := 7 * one(m.then.padded && !hasWords(width)) // whole words are taken to have no padding
		for i, word := range some {
			flipped[i] = word ^ m.then.flip&mask(width, i)
		}
		for pad := -most; pad <= most; pad++ {
			undone := codeconv.Move(flipped, width, width, func(bit int) int { return (m.then.place(bit, width, pad) + width) % width })
			if g := gap(undone, other); g < best && isMuchNearer(g, asRead) {
				name, best = m.name, g
			}
		}
	}
	return name
}

// mask returns the bits that are in use in word i of some codes.
func mask(width, i int) uint64 { return math.MaxUint64 >> max(64*(i%codeconv.Words(width)+1)-width, 0) }

// warnOfMixUps compares each set with the first, and with the padding that FPS declares.
func warnOfMixUps(sets []*Set, declared *Set) {
	for _, s := range sets {
		if name := s.findMixUp(sets[0]); name != "" {
			s.warn("its codes would be much nearer to those of %s with %s; "+
				"if so, the distances between the files are wrong until both are spelled alike", sets[0].Name, name)
		} else if declared != nil && declared.packing == inFPS && s.packing != inFPS && !asFPS.holds(s.union(), declared.Declared) {
			s.warn("its codes have bits where those of %s have padding, so they are in another order, "+
				"and the distances between the files are wrong until both are spelled alike", declared.Name)
		}
	}
}

// SampleSize is how many codes of one file are compared with fewCodes of another.
const SampleSize = 1024

const fewCodes = 32

// some returns the first codes, fewer if they are very wide.
func (s *Set) some(n int) []uint64 {
	codes, words := s.Codes, codeconv.Words(s.Bits)
	if len(codes) == 0 {
		codes = s.Sample
	}
	return codes[:min(len(codes), words*max(min(n, n*32/words), 1))]
}

// gap sums the distances from each of codes to the nearest of another file.
func gap(codes []uint64, other *Set) (sum int) {
	words := codeconv.Words(other.Bits)
	for code := range slices.Chunk(codes, words) {
		nearest := math.MaxInt
		for candidate := range slices.Chunk(other.some(SampleSize), words) {
			nearest = min(nearest, distance(code, candidate))
		}
		sum += min(nearest, other.Bits)
	}
	return sum
}

// isMuchNearer reports whether one gap is smaller than another by more than chance.
func isMuchNearer(a, b int) bool { return 3*a < 2*b && b-a >= 24 }
