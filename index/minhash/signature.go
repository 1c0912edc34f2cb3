package minhash

import (
	"fmt"
	"slices"
)

// A Signature stands for a set. It is immutable, and cheap to copy. The zero value
// stands for nothing, not even the empty set, and can only be unmarshalled into.
type Signature struct {
	// Programs hold millions, so the parameters are shared.
	params *Params
	words  []uint32 // the values, and then the times
}

func (s Signature) values() []uint32 { return s.words[:s.Params().Size] }

// times says when each value of ProbMinHash arrived, packed, which merging needs.
func (s Signature) times() []uint32 { return s.words[s.Params().Size:] }

// lacksTimes reports whether s is of ProbMinHash, and came out of an index, which keeps only the values.
func (s Signature) lacksTimes() bool { return s.params.Method == ProbMinHash && len(s.times()) == 0 }

// Params returns the parameters of the hasher that made s.
func (s Signature) Params() Params {
	if s.params == nil {
		return Params{}
	}
	return *s.params
}

// Similarity estimates the Jaccard similarity of two sets. The empty set has
// similarity 1 with itself and 0 with any other.
func (s Signature) Similarity(other Signature) (float64, error) {
	if err := match(s.Params(), other.Params()); err != nil {
		return 0, err
	}
	return similarity(agree(s.values(), other.values()), s.params.Size), nil
}

func similarity(agreeing, size int) float64 { return float64(agreeing) / float64(size) }

// Merge returns the signature of the union of two sets, exactly as a hasher would
// give it. An element with a weight in both has the larger.
func (s Signature) Merge(other Signature) (Signature, error) {
	if err := match(s.Params(), other.Params()); err != nil {
		return Signature{}, err
	}
	if s.lacksTimes() || other.lacksTimes() {
		return Signature{}, errNoTimes
	}
	union := Signature{s.params, slices.Clone(s.words)}
	values, times := union.values(), union.times()
	for j, value := range other.values() {
		if s.params.Method == Classical {
			values[j] = min(values[j], value)
		} else {
			times[j], values[j] = min(newArrival(times[j], values[j]), newArrival(other.times()[j], value)).split()
		}
	}
	return union, nil
}

var errZero = fmt.Errorf("%w: the zero Signature stands for no set; make one with a Hasher", ErrValue)

var errNoTimes = fmt.Errorf("%w: a ProbMinHash signature from Index.All cannot be merged or encoded; use the one that the Hasher made", ErrValue)

// match says why signatures with these parameters cannot be compared, if so.
func match(a, b Params) error {
	switch {
	case a.Size == 0 || b.Size == 0:
		return errZero
	case a.Method != b.Method:
		return fmt.Errorf("%w: their methods are %v and %v", ErrMismatch, a.Method, b.Method)
	case a.Size != b.Size:
		return fmt.Errorf("%w: their sizes are %d and %d", ErrMismatch, a.Size, b.Size)
	case a.Seed != b.Seed:
		return fmt.Errorf("%w: their seeds are %d and %d", ErrMismatch, a.Seed, b.Seed)
	}
	return nil
}

// empty reports whether s is the signature of the empty set.
func (s Signature) empty() bool {
	return !slices.ContainsFunc(s.values(), func(value uint32) bool { return value != noValue })
}
