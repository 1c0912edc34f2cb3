package minhash

import (
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/draw"
)

// A Method is a way to compute signatures. Both give equally good estimates.
type Method uint8

const (
	// Classical is Broder's MinHash. It takes Size steps an element, in vector
	// registers, and is the faster unless both the set and Size are large.
	Classical Method = iota
	// ProbMinHash is Ertl's method (2020). It takes about n + Size·log(Size) steps
	// for n elements, and accepts weights. Its signatures are three times as large.
	ProbMinHash
)

// String returns the name of the constant.
func (m Method) String() string {
	switch m {
	case Classical:
		return "Classical"
	case ProbMinHash:
		return "ProbMinHash"
	}
	return fmt.Sprintf("Method(%d)", uint8(m))
}

// Params says how signatures are made. Only those with equal Params can be
// compared. The zero value is a sound default.
type Params struct {
	// Size is the number of components, at most 65536. Zero means 256, whose
	// estimates have a standard error of at most 0.032.
	Size   int
	Method Method
	Seed   uint64
}

const (
	defaultSize = 256
	maxSize     = 1 << 16
)

func (p Params) check() error {
	if p.Size < 1 || p.Size > maxSize {
		return fmt.Errorf("the Size is %d; give a number of components from 1 to %d", p.Size, maxSize)
	}
	if p.Method > ProbMinHash {
		return fmt.Errorf("%v is neither Classical nor ProbMinHash", p.Method)
	}
	return nil
}

// A Hasher makes signatures. It is safe for concurrent use.
type Hasher struct {
	params      Params
	key         uint64   // mixed into every element
	multipliers []uint32 // of Classical, padded to whole strips
}

// NewHasher returns the hasher that p describes.
func NewHasher(p Params) (*Hasher, error) {
	if p.Size == 0 {
		p.Size = defaultSize
	}
	if err := p.check(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrOptions, err)
	}
	random := draw.Stream(p.Seed, draw.Hashes)
	h := &Hasher{params: p, key: random.Uint64()}
	if p.Method == Classical {
		h.multipliers = make([]uint32, (p.Size+strip-1)/strip*strip)
		for i := range h.multipliers {
			h.multipliers[i] = uint32(random.Uint64())
		}
	}
	return h, nil
}

// Params returns the hasher's parameters, with the default filled in.
func (h *Hasher) Params() Params { return h.params }

// Hashes returns the signature of a set of numbers. They need not look random.
func (h *Hasher) Hashes(elements []uint64) Signature {
	if h.params.Method == Classical {
		return h.classical(elements)
	}
	return h.poisson(elements, nil, float64(len(elements)))
}

// Strings returns the signature of a set of strings, which is that of their
// values under [Hash].
func (h *Hasher) Strings(elements []string) Signature {
	hashes := make([]uint64, len(elements))
	for i, s := range elements {
		hashes[i] = Hash(s)
	}
	return h.Hashes(hashes)
}

// Text returns the signature of a text's [Shingles] of the given number of words.
// Three to five suit the search for near-duplicate documents.
func (h *Hasher) Text(text string, words int) (Signature, error) {
	const usualWordBytes = 6
	shingles, err := Shingles(make([]uint64, 0, len(text)/usualWordBytes+1), text, words)
	if err != nil {
		return Signature{}, err
	}
	return h.Hashes(shingles), nil
}

// Arrival times are inverse to the largest weight, and must stay far from the
// ends of a float64's range.
const lightest, heaviest = 1e-200, 1e200

// Weighted returns the signature of a set with a weight for each element. It needs
// the method ProbMinHash. Such signatures estimate the probability Jaccard
// similarity of weights x and y,
//
//	Σ_i 1 / Σ_j max(x_j/x_i, y_j/y_i)
//
// where i runs over the shared elements. Scaling a set's weights does not change
// it, and weights of 1 give the signature that Hashes does.
//
// An element of weight 0 is absent, and a repeated one has the largest of its
// weights. The largest of all must be 0 or from 1e-200 to 1e200.
func (h *Hasher) Weighted(elements []uint64, weights []float64) (Signature, error) {
	if h.params.Method != ProbMinHash {
		return Signature{}, fmt.Errorf("%w: the method %v takes no weights; use ProbMinHash", ErrOptions, h.params.Method)
	}
	if len(weights) != len(elements) {
		return Signature{}, fmt.Errorf("%w: %d weights for %d elements; give one each", ErrLength, len(weights), len(elements))
	}
	var total, largest float64
	for i, w := range weights {
		if !(w >= 0 && w <= heaviest) {
			return Signature{}, fmt.Errorf("%w: weight %d is %v; give a number from 0 to %v", ErrValue, i, w, heaviest)
		}
		total, largest = total+w, max(largest, w)
	}
	if largest > 0 && largest < lightest {
		return Signature{}, fmt.Errorf("%w: the largest weight is %v; scale them so that it is at least %v", ErrValue, largest, lightest)
	}
	return h.poisson(elements, weights, total), nil
}
