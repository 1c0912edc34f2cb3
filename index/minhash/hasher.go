package minhash

import (
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
)

// A Hasher makes signatures. It is safe for concurrent use.
type Hasher struct {
	params      Params
	key         uint64   // mixed into every element
	multipliers []uint32 // of Classical: one for each lane of each strip
}

// NewHasher returns the hasher that p describes.
func NewHasher(p Params) (*Hasher, error) {
	if p.Size == 0 {
		p.Size = defaultSize
	}
	if err := p.check(); err != nil {
		return nil, err
	}
	random := draw.Stream(p.Seed, draw.Hashes)
	h := &Hasher{params: p, key: random.Uint64()}
	if p.Method == Classical {
		h.multipliers = make([]uint32, (p.Size+strip-1)/strip*lanes)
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
