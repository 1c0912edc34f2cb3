package codefile

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A Width is the width of a file's codes, and how firmly the file fixes it.
type Width struct {
	// Bits is the width of Codes, or 0 if an empty file does not say.
	Bits int
	// Declared is the width in an FPS header, else 0. Its padding lies in the
	// last byte, not the first, so Bits is this rounded up to whole bytes.
	Declared int

	// Codes may be taken for narrower ones by up to spare bits, if those are
	// zero, and for wider ones by up to room bits: zeros may have been dropped.
	spare, room int
	// Digits that are all 0 or 1 are read as bits, but each may as well stand
	// for stride bits, as a hex digit or an element of a packed array, if there
	// are too few ones to tell.
	stride int
}

// Nominal returns the width as the user knows it.
func (w Width) Nominal() int {
	if w.Declared != 0 {
		return w.Declared
	}
	return w.Bits
}

// Unify brings files to one width and returns it, or says which two differ.
// It returns 0 bits if no file has a width.
func Unify(files ...*File) (Width, error) {
	sized := slices.DeleteFunc(slices.Clone(files), func(f *File) bool { return f.Bits == 0 })
	if len(sized) == 0 {
		return Width{}, nil
	}
	var declared *File
	for _, f := range sized {
		if f.Declared == 0 {
			continue
		}
		if declared != nil && declared.Declared != f.Declared {
			return Width{}, errWidths(declared, f)
		}
		declared = f
	}
	var widths []int
	for _, f := range sized {
		widths = append(widths, f.Bits)
	}
	slices.Sort(widths)
	widths = slices.Compact(widths)
	for _, bits := range slices.Backward(widths) {
		if slices.ContainsFunc(sized, func(f *File) bool { return !f.fits(bits) }) {
			continue
		}
		w := Width{Bits: bits}
		if declared != nil {
			w.Declared = declared.Declared
		}
		for _, f := range files {
			f.resize(bits)
		}
		return w, nil
	}
	odd := slices.IndexFunc(sized, func(f *File) bool { return !f.fits(sized[0].Bits) })
	return Width{}, errWidths(sized[0], sized[odd])
}

func errWidths(a, b *File) error {
	return fmt.Errorf("the widths differ: %s has codes of %d bits (%s), but %s has codes of %d bits (%s)",
		a.Name, a.Nominal(), a.Spelling, b.Name, b.Nominal(), b.Spelling)
}

// pin sets the width that the user gave.
func (f *File) pin(bits int) error {
	if bits == f.Declared {
		return nil
	}
	if f.Bits != 0 && !f.fits(bits) {
		return fmt.Errorf("the codes have %d bits (%s), but -bits is %d", f.Nominal(), f.Spelling, bits)
	}
	f.resize(bits)
	return nil
}

// fits reports whether the codes may be taken for codes of the given width.
func (f *File) fits(bits int) bool {
	switch {
	case bits == f.Bits*f.stride:
		return f.every(func(code []uint64) bool { return countOnes(code) < tellingOnes })
	case bits >= f.Bits:
		return bits <= f.Bits+f.room
	}
	return bits >= f.Bits-f.spare && f.every(func(code []uint64) bool { return codeconv.Len(code) <= bits })
}

func (f *File) every(ok func(code []uint64) bool) bool {
	for code := range slices.Chunk(f.Codes, codeconv.Words(f.Bits)) {
		if !ok(code) {
			return false
		}
	}
	return true
}

func countOnes(code []uint64) (n int) {
	for _, word := range code {
		n += bits.OnesCount64(word)
	}
	return n
}

// resize fixes the width at one that fits.
func (f *File) resize(width int) {
	stride := 1
	if width == f.Bits*f.stride {
		stride = f.stride
	}
	n, from, to := f.Len(), codeconv.Words(f.Bits), codeconv.Words(width)
	if from != to || stride != 1 {
		codes := make([]uint64, n*to)
		for i := range n {
			spread(codes[i*to:][:to], f.Codes[i*from:][:from], stride)
		}
		f.Codes = codes
	}
	f.Width = Width{Bits: width, Declared: f.Declared}
}

// spread sets bit i*stride of dst for each set bit i of src.
func spread(dst, src []uint64, stride int) {
	if stride == 1 {
		copy(dst, src)
		return
	}
	for i, word := range src {
		for ; word != 0; word &= word - 1 {
			bit := (64*i + bits.TrailingZeros64(word)) * stride
			dst[bit/64] |= 1 << (bit % 64)
		}
	}
}
