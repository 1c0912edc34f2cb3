package plan

import (
	"cmp"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/cover"
)

// A shape gives each part of the bits its radius. A part of radius t has 2^(t+1) − 1 masks, and
// the radii plus one add up to the join's radius plus one. Fewer parts thus mean more masks,
// each with more bits.
type shape []int

// A shape with more masks would cost more than it could save, at any size of job.
const mostMasks = 1 << 12

// shapes lists those that are worth pricing, from the fewest masks to the most.
func shapes(bits, radius int) (list []shape) {
	if radius >= bits {
		return nil
	}
	for share := 1; 1<<share <= mostMasks; share++ {
		s := make(shape, (radius+share)/share)
		for part := range s {
			s[part] = (radius+1+part)/len(s) - 1
		}
		if s.masks() <= mostMasks && (len(list) == 0 || len(s) < len(list[len(list)-1])) {
			list = append(list, s)
		}
	}
	return list
}

func (s shape) masks() (n int) {
	for _, radius := range s {
		n += 2<<radius - 1
	}
	return n
}

// family returns the masks of a shape. Each bit, the most telling first, goes to the part that
// has least for its radius, so that constant or biased bits do not gather in one.
func (s shape) family(radius int, information []float64) ([]Mask, error) {
	order := make([]int, len(information))
	for bit := range order {
		order[bit] = bit
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(information[b], information[a]) })
	positions, has := make([][]int, len(s)), make([]float64, len(s))
	for _, bit := range order {
		part := slices.Index(has, slices.Min(has))
		positions[part] = append(positions[part], bit)
		has[part] += information[bit] / float64(s[part]+1)
	}
	family, err := cover.New(cover.Params{Bits: len(information), Radius: radius, Radii: s, Positions: positions, Balanced: true})
	if err != nil {
		return nil, err
	}
	masks := make([]Mask, family.Len())
	for i := range masks {
		masks[i].Bits = family.Mask(nil, i)
	}
	return masks, nil
}

// information returns, for each bit, −log₂ of the chance that two codes agree on it. None is zero.
func information(bits int, sets []set) []float64 {
	const enough = 512
	words, ones, seen := (bits+63)/64, make([]float64, bits), 0.0
	for _, s := range sets {
		for code := range slices.Chunk(s.sample[:min(len(s.sample), enough*words)], words) {
			seen++
			for bit := range ones {
				ones[bit] += float64(code[bit/64] >> (bit % 64) & 1)
			}
		}
	}
	for bit, n := range ones {
		p := (n + 1) / (seen + 2)
		ones[bit] = -math.Log2(p*p + (1-p)*(1-p))
	}
	return ones
}
