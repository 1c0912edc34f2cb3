package guess

import (
	"fmt"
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
	if width%8 == 0 && !slices.ContainsFunc(sets, func(s *Set) bool { return s.packing == inFPS }) {
		return
	}
	for _, s := range sets {
		if s.packing < inBytes || s.Bits != 8*codeconv.Bytes(width) || s.Declared != 0 && s.Declared != width {
			continue
		}
		if o := s.chooseOrder(listed); o != nil {
			s.Codes, s.Width = o.unpack(s.Codes, width), Width{Bits: width, packing: asNumber}
		}
	}
}

// chooseOrder returns the one order in which the padding is empty, or else the one
// that brings the codes much nearer to those that are listed, or else, with a
// warning, the likeliest.
func (s *Set) chooseOrder(listed *Set) *order {
	width, union := listed.Bits, s.union()
	orders := []*order{asOneNumber, asPackbits, asFPS}
	switch {
	case width%8 == 0:
		orders = []*order{asOneNumber, asFPS}
	case s.packing == inFPS:
		orders = []*order{asFPS, asPackbits, asOneNumber}
	case !strings.HasPrefix(s.Spelling, "hex"):
		orders = []*order{asPackbits, asOneNumber, asFPS}
	}
	if orders = slices.DeleteFunc(orders, func(o *order) bool { return !o.holds(union, width) }); len(orders) == 0 {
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
			s.Warnings = append(s.Warnings, fmt.Sprintf("its bytes are matched with the %d bits of %s %s, but another order fits too; "+
				"to be sure, spell both files alike", width, listed.Name, orders[best].name))
			break
		}
	}
	return orders[best]
}

// mixUps are the usual ways in which two spellings of one code come apart.
var mixUps = append(paddingMixUps(), []mixUp{
	{"the bits of each byte reversed, as between FPS and numpy.packbits", func(width int) bool { return width%8 == 0 },
		moving(func(bit, _ int) int { return bit ^ 7 })},
	{"their 64-bit words in the opposite order", func(width int) bool { return width > 64 && width%64 == 0 },
		moving(func(bit, width int) int { return width - 64 - bit&^63 + bit&63 })},
	{"the bytes of each 64-bit word reversed, as in a uint64 view of packed bytes", func(width int) bool { return width%64 == 0 },
		moving(func(bit, _ int) int { return bit ^ 56 })},
	{"the top bit of each byte flipped, as in an int8 view of packed bytes", func(width int) bool { return width%8 == 0 },
		func(codes []uint64, width int) []uint64 {
			codes = slices.Clone(codes)
			for code := range slices.Chunk(codes, codeconv.Words(width)) {
				for bit := 7; bit < width; bit += 8 {
					code[bit/64] ^= 1 << (bit % 64)
				}
			}
			return codes
		}},
}...)

type mixUp struct {
	what    string
	applies func(width int) bool
	undo    func(codes []uint64, width int) []uint64
}

// paddingMixUps move up to 7 bits from either end to the other. Codes of whole
// words are taken to have no padding.
func paddingMixUps() (all []mixUp) {
	for by := -7; by <= 7; by++ {
		if by != 0 {
			all = append(all, mixUp{"their padding at the other end", func(width int) bool { return width%8 == 0 && width%64 != 0 },
				moving(func(bit, width int) int { return (bit + by + width) % width })})
		}
	}
	return all
}

func moving(place func(bit, width int) int) func([]uint64, int) []uint64 {
	return func(codes []uint64, width int) []uint64 {
		return codeconv.Move(codes, width, width, func(bit int) int { return place(bit, width) })
	}
}

// warnOfMixUps compares each set that is spelled otherwise with the first.
func warnOfMixUps(sets []*Set) {
	first := sets[0]
	for _, s := range sets[1:] {
		if s.Spelling == first.Spelling && s.packing == first.packing {
			continue
		}
		some := s.some(fewCodes)
		asRead := gap(some, first)
		for _, m := range mixUps {
			if m.applies(s.Bits) && isMuchNearer(gap(m.undo(some, s.Bits), first), asRead) {
				s.Warnings = append(s.Warnings, fmt.Sprintf("its codes would be much nearer to those of %s with %s; "+
					"if so, the distances between the files are wrong until both are spelled alike", first.Name, m.what))
				break
			}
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
