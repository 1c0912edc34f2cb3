package planner

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/gf2"
	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/splitmix"
	"github.com/coverlsh/coverlsh/kernels"
)

// A sample is what the planner knows about the codes.
type sample struct {
	codes   *gf2.Matrix // one row a code
	columns *gf2.Matrix // one row a bit position
	// varying lists the positions that are not constant, most telling first. The
	// others go in no part: they could tell no codes apart.
	varying []int
	ones    []float64 // by position, the share of codes that have it set
	entropy []float64 // by position: −log₂ of the chance that two codes agree
	copies  float64   // of the mean row, if the sample has left them out
}

const (
	// A sample of √n codes has n/2 pairs, so measuring them all costs less than
	// one pass over the codes. Beyond the maximum the estimates hardly improve.
	minSample, maxSample = 128, 2048
	// keyEntropy is what a key should draw on: half as much again as its lanes can
	// hold, to allow for correlation.
	keyEntropy = 48
)

func takeSample(d *Data) *sample {
	n := min(d.Distinct, max(minSample, min(int(math.Sqrt(float64(d.Distinct))), maxSample)))
	codes := make([][]uint64, n)

	// One code from each of n equal stretches of the distinct codes.
	random, words := splitmix.New(d.Seed), rules.Words(d.Bits)
	block, before := 0, 0 // of 64 rows, and the distinct codes before it
	for i := range n {
		lo, hi := int(int64(d.Distinct)*int64(i)/int64(n)), int(int64(d.Distinct)*int64(i+1)/int64(n))
		row := lo + random.IntN(hi-lo)
		if d.Skip != nil {
			for ; before+bits.OnesCount64(^d.Skip[block]) <= row; block++ {
				before += bits.OnesCount64(^d.Skip[block])
			}
			kept := ^d.Skip[block]
			for range row - before {
				kept &= kept - 1
			}
			row = 64*block + bits.TrailingZeros64(kept)
		}
		codes[i] = d.Codes[row*words:][:words]
	}
	if !d.hasCopies {
		return sampleOf(codes, d.Bits)
	}
	// A query near a code with many copies is slow on any growing tables. The plan is for the others.
	slices.SortFunc(codes, slices.Compare)
	copies := estimateCopies(codes, d.Rows)
	s := sampleOf(slices.CompactFunc(codes, slices.Equal), d.Bits)
	s.copies = copies
	return s
}

// estimateCopies returns how many other rows are equal to the mean row, from a sorted sample of them.
func estimateCopies(codes [][]uint64, rows int) float64 {
	const byChance = 3 // equal pairs, which say too little
	pairs, earlier := 0, 0
	for i := 1; i < len(codes); i++ {
		if slices.Equal(codes[i], codes[i-1]) {
			earlier++
			pairs += earlier
		} else {
			earlier = 0
		}
	}
	if pairs <= byChance {
		return 0
	}
	n := float64(len(codes))
	return float64(rows) * float64(pairs) / (n * (n - 1) / 2)
}

func sampleOf(codes [][]uint64, width int) *sample {
	n := len(codes)
	s := &sample{codes: gf2.New(n, width), columns: gf2.New(width, n), ones: make([]float64, width), entropy: make([]float64, width)}
	for i, code := range codes {
		copy(s.codes.Row(i), code)
	}
	s.columns.Transpose(s.codes)
	for bit := range width {
		if ones := kernels.Popcount(s.columns.Row(bit)); ones > 0 && ones < n {
			p := float64(ones) / float64(n)
			s.ones[bit], s.entropy[bit] = p, -math.Log2(p*p+(1-p)*(1-p))
			s.varying = append(s.varying, bit)
		}
	}
	slices.SortStableFunc(s.varying, func(a, b int) int { return cmp.Compare(s.entropy[b], s.entropy[a]) })
	return s
}

// density returns how many bits fill a key and a lane, if they come from the given
// number, among which are all that vary.
func (s *sample) density(bits int) layout.Density {
	total := 1e-9
	for _, bit := range s.varying {
		total += s.entropy[bit]
	}
	perEntropy := max(float64(bits)/total, 1)
	return layout.Density{
		KeyBits:  int(min(keyEntropy*perEntropy, float64(layout.MaxDensity.KeyBits))),
		LaneBits: int(min(perEntropy+0.25, float64(layout.MaxDensity.LaneBits))),
	}
}

// distances returns the share of the sample's pairs at each distance.
func (s *sample) distances() []float64 {
	n, width := s.codes.Dims()
	var earlier []uint64
	counts, row := make([]uint32, width+1), make([]uint32, n)
	for i := range n {
		kernels.Distances(row[:i], s.codes.Row(i), earlier)
		for _, d := range row[:i] {
			counts[d]++
		}
		earlier = append(earlier, s.codes.Row(i)...)
	}
	shares := make([]float64, len(counts))
	for d, count := range counts {
		shares[d] = float64(count) / max(float64(n*(n-1)/2), 1)
	}
	return shares
}
