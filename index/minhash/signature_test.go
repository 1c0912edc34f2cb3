package minhash

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

var methods = []Method{Classical, ProbMinHash}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// span returns the numbers from lo up to hi, which are as far from random as can be.
func span(lo, hi int) (set []uint64) {
	for x := lo; x < hi; x++ {
		set = append(set, uint64(x))
	}
	return set
}

func TestSignaturesDependOnTheSetAlone(t *testing.T) {
	for _, method := range methods {
		h, random := must(NewHasher(Params{Method: method})), rand.New(rand.NewPCG(3, 3))
		empty := h.Hashes(nil)
		for _, n := range []int{0, 1, 2, 700} {
			set := span(0, n)
			want, repeated := h.Hashes(set), slices.Repeat(set, 5)
			random.Shuffle(len(repeated), func(i, j int) { repeated[i], repeated[j] = repeated[j], repeated[i] })
			got := map[string]Signature{
				"repeated and permuted": h.Hashes(repeated),
				"merged":                must(h.Hashes(set[:n/2]).Merge(h.Hashes(set[n/3:]))),
				"merged with none":      must(empty.Merge(want)),
			}
			if method == ProbMinHash {
				got["weights of 1"] = must(h.Weighted(append(set, 9999), append(slices.Repeat([]float64{1}, n), 0)))
			}
			for name, s := range got {
				if !reflect.DeepEqual(s, want) {
					t.Errorf("%v, %d elements, %s: the signature differs", method, n, name)
				}
			}
			if self, none := must(want.Similarity(want)), must(want.Similarity(empty)); self != 1 || none != float64(1-min(n, 1)) {
				t.Errorf("%v, %d elements: similarity %v with itself and %v with the empty set", method, n, self, none)
			}
		}
	}
	h, set := must(NewHasher(Params{Method: ProbMinHash})), span(0, 3)
	merged := must(must(h.Weighted(set, []float64{1, 5, 0})).Merge(must(h.Weighted(set, []float64{2, 1, 3}))))
	if !reflect.DeepEqual(merged, must(h.Weighted(set, []float64{2, 5, 3}))) {
		t.Error("a merge does not take the larger weights")
	}
}

func TestSignaturesNeverChange(t *testing.T) {
	text := strings.Repeat("Ünïcode, 漢字 and plain words; ", 3) + "the quick brown fox jumps over the lazy dog 1234567890"
	backendtest.Each(t, func(t *testing.T) {
		for method, want := range map[Method]uint32{Classical: 0x1a0296ab, ProbMinHash: 0xa15373fa} {
			h := must(NewHasher(Params{100, method, 42}))
			s := must(must(h.Text(text, 2)).Merge(h.Strings(strings.Split(text, "o"))))
			if method == ProbMinHash {
				s = must(s.Merge(must(h.Weighted(span(0, 3), []float64{0.1, 7, 3.3}))))
			}
			data := must(s.MarshalBinary())
			if got := binary.LittleEndian.Uint32(data[len(data)-4:]); got != want {
				t.Errorf("%v: the checksum is %#x, want %#x", method, got, want)
			}
		}
	})
}

func TestMethodNames(t *testing.T) {
	if got := fmt.Sprint(Classical, ProbMinHash, Method(2)); got != "Classical ProbMinHash Method(2)" {
		t.Error(got)
	}
}

func TestRefusals(t *testing.T) {
	check := func(err, want error, cause string) {
		t.Helper()
		if !errors.Is(err, want) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %v with %q", err, want, cause)
		}
	}
	classical, weighted := must(NewHasher(Params{})), must(NewHasher(Params{Method: ProbMinHash}))
	s := classical.Hashes(nil)
	ix := must(Build(t.Context(), []Signature{s}, nil, Options{Threshold: 1}))
	for cause, other := range map[string]Signature{
		"seeds are 0 and 1":    must(NewHasher(Params{Seed: 1})).Hashes(nil),
		"sizes are 256 and 64": must(NewHasher(Params{Size: 64})).Hashes(nil),
		"and ProbMinHash":      weighted.Hashes(nil),
		"zero Signature":       {},
	} {
		want := ErrMismatch
		if other.Params() == (Params{}) {
			want = ErrValue
		}
		_, similarity := s.Similarity(other)
		_, merge := s.Merge(other)
		_, build := Build(t.Context(), []Signature{s, other}, nil, Options{Threshold: 1})
		_, within := ix.Within(nil, other)
		for _, err := range []error{similarity, merge, build, within} {
			check(err, want, cause)
		}
	}
	for cause, p := range map[string]Params{"Size is -1": {Size: -1}, "Size is 65537": {Size: 65537}, "Method is 2": {Method: 2}} {
		_, err := NewHasher(p)
		check(err, ErrOptions, cause)
	}
	for _, w := range []float64{-1, math.NaN(), math.Inf(1), 1e201, 1e-201} {
		_, err := weighted.Weighted([]uint64{1}, []float64{w})
		check(err, ErrValue, fmt.Sprint(w))
	}
	_, err := weighted.Weighted([]uint64{1}, nil)
	check(err, ErrLength, "0 weights")
	_, err = classical.Weighted(nil, nil)
	check(err, ErrOptions, "use ProbMinHash")
	_, err = classical.Text("a", 0)
	check(err, ErrOptions, "0 words")
	_, err = Signature{}.MarshalBinary()
	check(err, ErrValue, "zero Signature")
	for cause, opts := range map[string]Options{
		"Threshold is 0": {}, "Threshold is 1.5": {Threshold: 1.5}, "Threshold is NaN": {Threshold: math.NaN()},
		"Recall is 2": {Threshold: 1, Recall: 2}, "Workers is -1": {Threshold: 1, Workers: -1},
	} {
		_, err = Build(t.Context(), nil, nil, opts)
		check(err, ErrOptions, cause)
	}
	_, err = Build(t.Context(), []Signature{s, s}, []uint64{4, 4}, Options{Threshold: 1})
	check(err, ErrDuplicateID, "id 4")
	_, err = Build(t.Context(), []Signature{s}, nil, Options{Threshold: 1, MaxMemory: 1000})
	check(err, ErrTooLarge, "raise MaxMemory")
}
