package guess

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A Set is the codes of one file.
type Set struct {
	Name string
	Width
	Codes    []uint64 // back to back, ceil(Bits/64) words each
	Spelling string   // where the codes were and how they were written
	Warnings []string // guesses that the user should know of
	Type     string   // the kind of fingerprint that an FPS file names

	// Sample has some of the codes of a saved index, for which Codes is empty.
	Sample []uint64
	// Place tells where each bit of the codes as they were read has gone, or is nil if none has moved.
	Place func(bit int) int
}

// moved notes that the bits have gone to new places.
func (s *Set) moved(place func(bit int) int) {
	if before := s.Place; before != nil {
		s.Place = func(bit int) int { return place(before(bit)) }
	} else {
		s.Place = place
	}
}

func (s *Set) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

// Pin sets the width that the user gave.
func (s *Set) Pin(width int) error {
	whole := 8 * codeconv.Bytes(width)
	switch {
	case width == s.Declared:
	case s.packing == inBytes && s.Bits == whole && width < whole && mayEndInPadding(s.union()[0], width):
		s.Width = Width{Bits: whole, Declared: width, LostLength: s.LostLength, packing: inBytes}
	case s.Bits != 0 && !s.fits(width):
		return fmt.Errorf("the codes have %d bits (%s), but -bits is %d", s.Nominal(), s.Spelling, width)
	default:
		if s.resize(width); s.packing != onePerBit {
			s.room = whole - width // to meet a file whose padding is at the end
		}
	}
	return nil
}

// Join brings sets to one width and returns it, or says which two differ. It
// returns 0 bits if no set has a width.
func Join(sets ...*Set) (Width, error) {
	sized := slices.DeleteFunc(slices.Clone(sets), func(s *Set) bool { return s.Bits == 0 })
	if len(sized) == 0 {
		return Width{}, nil
	}
	restoreLengths(sized)
	lineUp(sized)
	var declared *Set
	var widths []int
	for _, s := range sized {
		if widths = append(widths, s.Bits); s.Declared == 0 {
			continue
		}
		if declared != nil && declared.Declared != s.Declared {
			return Width{}, errWidths(declared, s)
		}
		declared = s
	}
	slices.Sort(widths)
	for _, width := range slices.Backward(slices.Compact(widths)) {
		if slices.ContainsFunc(sized, func(s *Set) bool { return !s.fits(width) }) {
			continue
		}
		w := Width{Bits: width}
		if declared != nil {
			w.Declared = declared.Declared
		}
		for _, s := range sets {
			s.resize(width)
		}
		warnOfMixUps(sized, declared)
		warnOfTypes(sized)
		return w, nil
	}
	odd := slices.IndexFunc(sized, func(s *Set) bool { return !s.fits(sized[0].Bits) })
	return Width{}, errWidths(sized[0], sized[odd])
}

// warnOfTypes compares each kind of fingerprint with the first that is named.
func warnOfTypes(sets []*Set) {
	typed := where(sets, func(s *Set) bool { return s.Type != "" })
	for _, s := range typed {
		if s.Type != typed[0].Type {
			s.warn("its #type is %q, but that of %s is %q, and similarities between kinds of fingerprint mean nothing", s.Type, typed[0].Name, typed[0].Type)
		}
	}
}

func errWidths(a, b *Set) error {
	describe := func(s *Set) string {
		if a.Nominal() == b.Nominal() && s.Declared != 0 {
			return fmt.Sprintf("%s has codes of %d bits padded to %d (%s)", s.Name, s.Declared, s.Bits, s.Spelling)
		}
		return fmt.Sprintf("%s has codes of %d bits (%s)", s.Name, s.Nominal(), s.Spelling)
	}
	return fmt.Errorf("the widths differ: %s, but %s", describe(a), describe(b))
}

// fits reports whether the codes may be taken for codes of the given width.
func (s *Set) fits(width int) bool {
	switch {
	case width == s.Bits*s.stride:
		for code := range slices.Chunk(s.Codes, codeconv.Words(s.Bits)) {
			if distance(code, nil) >= tellingOnes {
				return false
			}
		}
		return true
	case width >= s.Bits:
		return width <= s.Bits+s.room
	}
	return width >= s.Bits-s.spare && codeconv.Len(s.union()) <= width
}

// union returns the bits that are set in any code.
func (s *Set) union() []uint64 {
	all := make([]uint64, codeconv.Words(s.Bits))
	for code := range slices.Chunk(s.Codes, len(all)) {
		for i, word := range code {
			all[i] |= word
		}
	}
	return all
}

// distance takes a nil b for zeros.
func distance(a, b []uint64) (n int) {
	for i, word := range a {
		if b != nil {
			word ^= b[i]
		}
		n += bits.OnesCount64(word)
	}
	return n
}

// resize fixes the width at one that fits.
func (s *Set) resize(width int) {
	if stride := s.stride; width == s.Bits*stride {
		place := func(bit int) int { return bit * stride }
		s.Codes, s.packing = codeconv.Move(s.Codes, s.Bits, width, place), inBytes
		s.moved(place)
	} else {
		s.Codes = codeconv.Resize(s.Codes, s.Bits, width)
	}
	s.Width = Width{Bits: width, Declared: s.Declared, LostLength: s.LostLength, packing: s.packing}
}
