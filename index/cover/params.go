package cover

import (
	"fmt"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/portablemath"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Params describe a family. Bits and Radius alone give the basic construction.
type Params struct {
	// Bits is the width of a code, from 1 to 65,536.
	Bits int
	// Radius is the distance, inclusive, that the family covers.
	Radius int

	// Parts is the number of parts, b. Zero is len(Radii), or else one.
	Parts int
	// Copies is the number of parts that each bit is in, q. Zero is one.
	Copies int
	// Matrices is the number of matrices whose OR makes a mask, t. Zero is one.
	Matrices int

	// Radii gives each part its own radius. Each plus one, they must add up to
	// more than Copies·Radius. Nil gives all parts ⌊Copies·Radius/Parts⌋.
	Radii []int
	// Positions lists the bits of each part. No bit may be in more than Copies
	// parts, and one in none is ignored. Nil deals the bits at random.
	Positions [][]int

	// Balanced replaces independent random choices, which the probabilities in
	// the overview assume, by even ones that collide far less. Parts get bits in
	// proportion to their radius plus one. Rows are non-zero, repeat only when all
	// have been used, and are picked to make the lightest mask heavy.
	Balanced bool
	// Seed fixes the random choices.
	Seed uint64
}

const (
	// maxDimensions bounds a family to 2^26 masks, whose keys are 512 MiB a code.
	maxDimensions = 26
	// maxParts bounds parts times matrices, and maxCells bits times copies times
	// matrices, which keeps a family's own arrays within a few hundred MiB.
	maxParts, maxCells = 1 << 17, 1 << 20
)

// LargeRadius returns the paper's choice for n codes and a radius too large for
// the basic family: b = radius parts, each bit in q = 2⌈ln(n)/factor⌉ of them, or in
// all if there are fewer. It balances the masks against the expected collisions
// with codes further than factor·radius away.
func LargeRadius(bits, radius, n int, factor float64) (Params, error) {
	if err := checkChoice(bits, radius, n, factor); err != nil {
		return Params{}, err
	}
	parts := max(radius, 1)
	copies := 2 * ceilLog(n, factor)
	return Params{Bits: bits, Radius: radius, Parts: parts, Copies: min(max(copies, 1), parts)}, nil
}

// SmallRadius returns the paper's choice for n codes where factor·radius is below
// log₂(n), so that the basic family would collide too often: the OR of
// t = ⌈log₂(n)/(factor·radius)⌉ matrices. Radius 0 is taken as 1 in that formula.
func SmallRadius(bits, radius, n int, factor float64) (Params, error) {
	if err := checkChoice(bits, radius, n, factor); err != nil {
		return Params{}, err
	}
	matrices := ceilLog(n, math.Ln2*factor*float64(max(radius, 1)))
	return Params{Bits: bits, Radius: radius, Matrices: max(matrices, 1)}, nil
}

// ceilLog returns ⌈ln(n)/divisor⌉, the same on every platform, as stored keys depend on
// it. A quotient that is whole but for rounding, the caller's included, counts as whole.
func ceilLog(n int, divisor float64) int {
	const rounding = 1e-12
	return int(math.Ceil(portablemath.Log(float64(n))/divisor - rounding))
}

func checkChoice(bits, radius, n int, factor float64) error {
	if n < 1 {
		return fmt.Errorf("%w: n is %d; give the number of codes, at least 1", ErrOptions, n)
	}
	if err := rules.CheckFactor(factor); err != nil {
		return err
	}
	if err := rules.CheckBits(bits); err != nil {
		return err
	}
	return rules.CheckRadius(radius)
}

func (p Params) clone() Params {
	p.Radii, p.Positions = slices.Clone(p.Radii), slices.Clone(p.Positions)
	for i := range p.Positions {
		p.Positions[i] = slices.Clone(p.Positions[i])
	}
	return p
}

// resolve validates p, and returns a copy with the defaults filled in.
func (p Params) resolve() (Params, error) {
	if err := rules.CheckBits(p.Bits); err != nil {
		return p, err
	}
	if err := rules.CheckRadius(p.Radius); err != nil {
		return p, err
	}
	if p.Parts < 0 || p.Copies < 0 || p.Matrices < 0 {
		return p, fmt.Errorf("%w: Parts, Copies and Matrices are %d, %d and %d; none may be negative",
			ErrOptions, p.Parts, p.Copies, p.Matrices)
	}
	p = p.clone()
	if p.Parts == 0 {
		p.Parts = max(len(p.Radii), 1)
	}
	p.Copies, p.Matrices = max(p.Copies, 1), max(p.Matrices, 1)
	if p.Copies > p.Parts {
		return p, fmt.Errorf("%w: a bit cannot be in %d of %d parts; lower Copies", ErrOptions, p.Copies, p.Parts)
	}
	if p.Parts > maxParts/p.Matrices || p.Copies > maxCells/p.Matrices/p.Bits {
		return p, fmt.Errorf("%w: Parts·Matrices may be at most %d, and Bits·Copies·Matrices at most %d; lower one of them",
			ErrTooLarge, maxParts, maxCells)
	}
	if err := p.resolveRadii(); err != nil {
		return p, err
	}
	if p.Positions == nil {
		p.Positions = p.deal()
	}
	return p, p.checkPositions()
}

func (p *Params) resolveRadii() error {
	// No family within the limits covers a radius near 2^31, so capping it there
	// changes no outcome and keeps the arithmetic in range.
	differences := int64(p.Copies) * int64(min(p.Radius, math.MaxInt32))
	if p.Radii == nil {
		p.Radii = slices.Repeat([]int{int(differences / int64(p.Parts))}, p.Parts)
	}
	if len(p.Radii) != p.Parts {
		return fmt.Errorf("%w: %d Radii for %d Parts; give one each", ErrOptions, len(p.Radii), p.Parts)
	}
	var allowed, masks int64
	for i, radius := range p.Radii {
		if radius < 0 {
			return fmt.Errorf("%w: part %d has radius %d; give 0 or more", ErrRadius, i, radius)
		}
		masks += 1<<min(int64(p.Matrices)*int64(min(radius, maxDimensions))+1, maxDimensions+1) - 1
		if masks > 1<<maxDimensions {
			return fmt.Errorf("%w: the family would have over 2^%d masks; use more Parts, or fewer Copies or Matrices",
				ErrTooLarge, maxDimensions)
		}
		allowed += int64(radius) + 1
	}
	if allowed <= differences {
		return fmt.Errorf("%w: the Radii, each plus one, add up to %d, but covering radius %d needs %d; raise one, or add a part",
			ErrOptions, allowed, p.Radius, differences+1)
	}
	return nil
}

func (p *Params) checkPositions() error {
	if len(p.Positions) != p.Parts {
		return fmt.Errorf("%w: %d lists of Positions for %d Parts; give one each", ErrOptions, len(p.Positions), p.Parts)
	}
	uses := make([]struct{ count, lastPart int }, p.Bits)
	for part, positions := range p.Positions {
		for _, bit := range positions {
			if bit < 0 || bit >= p.Bits {
				return fmt.Errorf("%w: part %d has position %d, outside a code of %d bits", ErrOptions, part, bit, p.Bits)
			}
			use := &uses[bit]
			if use.count > 0 && use.lastPart == part {
				return fmt.Errorf("%w: part %d has position %d twice", ErrOptions, part, bit)
			}
			if use.count, use.lastPart = use.count+1, part; use.count > p.Copies {
				return fmt.Errorf("%w: position %d is in more than %d parts; raise Copies", ErrOptions, bit, p.Copies)
			}
		}
	}
	return nil
}
