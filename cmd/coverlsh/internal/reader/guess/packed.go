package guess

import (
	"fmt"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// DoubtArray warns of signs that an array holds ids, counts or measures.
func (j *Judge) DoubtArray(r *Reading, codes []uint64) {
	e := &result{Reading: r, codes: codes}
	j.doubtBytes(e)
	size, words, small := r.Element.Bits, codeconv.Words(r.Bits), 0
	for bit := 0; bit < r.Bits && size > 8 && r.Count > 1 && j.Bits == 0 && len(codes) > 0; bit += size {
		isSmall, rises, last := true, e.len() >= fewestBits, uint64(0) // counts and ids leave the upper half empty
		for i := 0; i < len(codes) && isSmall; i += words {
			word := codes[i+bit/64] >> (bit % 64) & (math.MaxUint64 >> (64 - size))
			isSmall, rises, last = word>>(size/2) == 0, rises && (i == 0 || word > last), word
		}
		if small += one(isSmall); isSmall && rises {
			j.Warn("column %d of the array rises as ids do, but is read as part of each code; if that is right, -bits %d confirms it", r.Count-bit/size, r.Bits)
			return
		}
	}
	if small == r.Count && small >= manyWords {
		j.Warn("%s", facts{"count": fmt.Sprint(r.Count), "elements": r.Element.Name, "bits": fmt.Sprint(r.Bits)}.fill(mayBeCounts))
	}
}

// A byteTally counts the bytes of packed codes by their value.
type byteTally struct {
	*Reading
	counts [256]int
	set    int // bytes that are not zero, since a blank pixel is no measurement
}

func (j *Judge) doubtBytes(r *result) {
	const enough = 1 << 18
	if r.Element.Bits != 8 || r.Count < fewestBits || r.Spelling == "base64" || len(r.codes) == 0 {
		return
	}
	c, words := &byteTally{Reading: r.Reading}, codeconv.Words(r.Bits)
	for i, step := 0, 1+len(r.codes)*8/enough; i < len(r.codes); i += step * words {
		for _, b := range codeconv.AppendBytes(nil, r.codes[i:], r.Count) {
			c.counts[b]++
			c.set += one(b != 0)
		}
	}
	raise(j, byteDoubts, c, facts{"bits": fmt.Sprint(r.Bits)})
}

var byteDoubts = []rule[*byteTally, string]{
	{"black and white", func(c *byteTally) bool { return c.Element == value.Byte && c.counts[255] == c.set },
		"every byte is 0 or 255, and is read as 8 bits; if each is one bit, as in an image, save x > 0"},
	{"counts", func(c *byteTally) bool {
		return c.Element == value.Byte && c.set >= 32 && slices.Max(c.counts[16:]) == 0
	},
		"every byte is below 16, and is read as 8 bits; if they are counts, save x > 0"},
	{"measures", (*byteTally).areScalars,
		"the bytes are spread like measured values, such as scalar-quantised embeddings, but are read as $bits packed bits, " +
			"whose distances then mean nothing; for embeddings, save numpy.packbits(x > 0, axis=1)"},
}

// areScalars tells measured values from packed bits. Packed bits are alike at both
// ends of a byte. In a measurement the lowest are noise, and the highest follow the
// curve of the values. The rows of a short image hash give its bytes a pattern too,
// so there the noise must be pure, and the curve a bell.
func (c *byteTally) areScalars() bool {
	chance := 3 / math.Sqrt(float64(c.set))
	isLong := c.Count >= 64 || c.Element == value.SignedByte && c.Count >= 16
	isBell := c.unevenness(0, 4) < min(0.05+1.5*chance, 0.3) && c.share(6, 2, 1)+c.share(6, 2, 2) > 0.6
	return (isLong || isBell) && c.unevenness(6, 2) > 2*c.unevenness(0, 2)+0.12+chance
}

// share returns how often so many bits, from the given one up, have a value.
func (c *byteTally) share(from, bits, want int) float64 {
	n := 0
	for b := 1; b < len(c.counts); b++ {
		n += c.counts[b] * one(b>>from&(1<<bits-1) == want)
	}
	return float64(n) / float64(c.set)
}

// unevenness returns how far the values of those bits are from equally common.
func (c *byteTally) unevenness(from, bits int) (sum float64) {
	for want := range 1 << bits {
		sum += math.Abs(c.share(from, bits, want) - 1/float64(int(1)<<bits))
	}
	return sum
}
