package guess

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/arrays"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// readLists takes the narrowest element that holds nearly every list, or the one
// that makes the width which the user gave.
func (j *Judge) readLists(p *Plan, c *listTally) (*Reading, error) {
	r := &Reading{Count: max(c.lengths.mode(), 1), Element: value.Byte}
	var fitting []value.Element
	for i, e := range value.Elements {
		if c.held[i] >= c.count-fewOf(c.count) {
			fitting = append(fitting, e)
		}
	}
	given := slices.IndexFunc(fitting, func(e value.Element) bool {
		return e.Bits*r.Count == j.Bits || e.Bits == 8 && r.Count == codeconv.Bytes(j.Bits)
	})
	const smallCounts = 16
	switch {
	case p.Form == AsBase64:
	case given >= 0:
		r.Element = fitting[given]
	case p.areBits && c.held[1] > c.held[0]:
		r.Element = value.Sign
	case p.areBits:
		r.Element = value.Bit
	case fitting[0].Bits > 1 && c.largest < smallCounts && c.count*r.Count >= smallCounts:
		return nil, errors.New("the lists hold small counts or -1, 0 and 1, not bits or bytes; turn each number into a bit first")
	default:
		r.Element = fitting[0]
	}
	r.Width, r.Spelling = elementWidth(r.Count, r.Element.Bits), r.Element.Name
	if p.Form == AsBase64 {
		r.Spelling = "base64"
	} else if r.Element == value.Bit && !p.areBits {
		r.stride = 8
	}
	return r, nil
}

func elementWidth(count, bits int) Width {
	if bits == 1 {
		return Width{Bits: count, packing: onePerBit}
	}
	return Width{Bits: count * bits, spare: 7, packing: inBytes}
}

// PackedBytes returns the width of codes of so many bytes.
func PackedBytes(size int) Width { return elementWidth(size, 8) }

// Array judges whether the elements of an array are bits or are packed.
func (j *Judge) Array(a *arrays.Array) (*Reading, error) {
	zero, minusOne, other := a.Units()
	ternary := zero && minusOne && !other
	unpacked, isInteger := !other && !ternary, a.Kind == 'u' || a.Kind == 'i'
	r := &Reading{Count: 1}
	for _, n := range a.Shape[1:] {
		r.Count *= n
	}
	switch {
	case ternary && (r.Count >= fewestBits || !isInteger):
		return nil, errors.New("the array holds -1, 0 and 1, as from numpy.sign, not bits; save numpy.packbits(x > 0, axis=1)")
	case !unpacked && !isInteger:
		return nil, fmt.Errorf("the array holds %s values other than 0 and 1, not binary codes; for embeddings, save numpy.packbits(x > 0, axis=1)", a.TypeName())
	case len(a.Shape) == 1:
		unpacked = !isInteger || unpacked && a.Size == 1 && j.Bits != 0 && a.Shape[0]%j.Bits == 0
		var err error
		if r.Count, err = j.splitFlat(a, unpacked); err != nil {
			return nil, err
		}
	}
	// One wide integer to a row is a code, however small; no rows say nothing.
	if isInteger && (r.Count == 1 && a.Size > 1 || len(a.Data) == 0) {
		unpacked = false
	}
	r.Element, r.Spelling = value.Element{Name: "words", Bits: 8 * a.Size}, "packed "+a.TypeName()
	switch {
	case unpacked:
		r.Element, r.Spelling = value.Bit, "one element to a bit"
	case a.Size == 1 && a.Kind == 'i':
		r.Element, r.Spelling = value.SignedByte, r.Spelling+", each byte less 128"
	case a.Size == 1:
		r.Element = value.Byte
	}
	if err := value.CheckWidth(int64(r.Count) * int64(r.Element.Bits)); err != nil {
		return nil, err
	}
	if r.Width = elementWidth(r.Count, r.Element.Bits); unpacked && a.Kind == 'u' {
		r.stride = 8 * a.Size
	}
	return r, nil
}

// splitFlat returns how many elements of an array with one axis make a code.
func (j *Judge) splitFlat(a *arrays.Array, unpacked bool) (count int, err error) {
	n := a.Shape[0]
	switch {
	case j.Bits == 0 && (unpacked || a.Size == 1):
		return 0, fmt.Errorf("the array is one row of %d %s values, which could be one code or many; give their width with -bits", n, a.TypeName())
	case j.Bits == 0:
		return 1, nil
	case unpacked:
		count = j.Bits
	default:
		count = (codeconv.Bytes(j.Bits) + a.Size - 1) / a.Size
	}
	if n%count != 0 {
		return 0, fmt.Errorf("%d %s values are not whole codes of %d bits", n, a.TypeName(), j.Bits)
	}
	return count, nil
}

// A byteTally counts the bytes of packed codes by their value.
type byteTally struct {
	*Reading
	counts [256]int
	total  int
}

func (c *byteTally) share(ok func(b int) bool) float64 {
	n := 0
	for b, count := range c.counts {
		if ok(b) {
			n += count
		}
	}
	return float64(n) / float64(c.total)
}

// areScalars tells measured values from packed bits. Packed bits are alike at both
// ends of a byte. In a measurement the lowest two are noise, and the highest two
// follow the curve of the values.
func (c *byteTally) areScalars() bool {
	// The rows of a short image hash give its bytes a pattern of their own.
	if c.Count < 64 && (c.Element != value.SignedByte || c.Count < 16) {
		return false
	}
	set := *c
	set.total, set.counts[0] = c.total-c.counts[0], 0 // a blank pixel is no measurement
	var high, low float64                             // how far each pair of bits is from even
	for pair := range 4 {
		high += math.Abs(set.share(func(b int) bool { return b>>6 == pair }) - 0.25)
		low += math.Abs(set.share(func(b int) bool { return b&3 == pair }) - 0.25)
	}
	return high > 2*low+0.12+3/math.Sqrt(float64(set.total))
}

var byteDoubts = []doubt[*byteTally]{
	{func(c *byteTally) bool { return c.Element == value.Byte && c.counts[0]+c.counts[255] == c.total },
		func(*byteTally) string {
			return "every byte is 0 or 255, and is read as 8 bits; if each is one bit, as in an image, save x > 0"
		}},
	{func(c *byteTally) bool {
		return c.Element == value.Byte && c.total-c.counts[0] >= 32 && c.share(func(b int) bool { return b >= 16 }) == 0
	},
		func(*byteTally) string {
			return "every byte is below 16, and is read as 8 bits; if they are counts, save x > 0"
		}},
	{(*byteTally).areScalars,
		func(c *byteTally) string {
			return fmt.Sprintf("the bytes are spread like measured values, such as scalar-quantised embeddings, but are read as %d packed bits, "+
				"whose distances then mean nothing; for embeddings, save numpy.packbits(x > 0, axis=1)", c.Bits)
		}},
}

// DoubtWords warns if the words of an array all leave their upper half empty, as
// counts do, or if one column does so and rises as ids do.
func (j *Judge) DoubtWords(r *Reading, codes []uint64) {
	size, words := r.Element.Bits, codeconv.Words(r.Bits)
	if size <= 8 || r.Count < 2 || j.Bits != 0 || len(codes) == 0 {
		return
	}
	small := 0
	for bit := 0; bit < r.Bits; bit += size {
		isSmall, rises, last := true, len(codes) >= fewestBits*words, uint64(0)
		for i := 0; i < len(codes) && isSmall; i += words {
			word := codes[i+bit/64] >> (bit % 64) & (math.MaxUint64 >> (64 - size))
			isSmall, rises, last = word>>(size/2) == 0, rises && (i == 0 || word > last), word
		}
		if isSmall && rises {
			j.Warn("column %d of the array rises as ids do, but is read as part of each code; if that is right, -bits %d confirms it", r.Count-bit/size, r.Bits)
			return
		}
		if isSmall {
			small++
		}
	}
	if small == r.Count && small >= manyWords {
		j.Warn("%s", r.mayBeCounts())
	}
}

// manyWords is as many as a MinHash signature has, and more than most codes.
const manyWords = 64

func (r *Reading) mayBeCounts() string {
	return fmt.Sprintf("each code is read as %d %s, which is wrong if they are counts or a MinHash signature; if it is right, -bits %d confirms it", r.Count, r.Element.Name, r.Bits)
}

// DoubtBytes warns if codes that were read as packed bytes do not look like them.
func (j *Judge) DoubtBytes(r *Reading, codes []uint64) {
	const enough = 1 << 18
	if r.Element.Bits != 8 || r.Count < fewestBits || r.Spelling == "base64" || len(codes) == 0 {
		return
	}
	c, words := &byteTally{Reading: r}, codeconv.Words(r.Bits)
	var row []byte
	for i, step := 0, 1+len(codes)*8/enough; i < len(codes); i += step * words {
		row = codeconv.AppendBytes(row[:0], codes[i:], r.Count)
		for _, b := range row {
			c.counts[b]++
		}
		c.total += len(row)
	}
	raise(j, byteDoubts, c)
}
