package minhash

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/draw"
	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/internal/splitmix"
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

func TestKernelsStayInBounds(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 1))
		first, second, words := backendtest.Guarded[uint32](t, 256), backendtest.Guarded[uint32](t, 256), backendtest.Guarded[uint64](t, 256)
		for i := range 400 {
			n, size := 1+i/2, strip*(1+i%3)
			a, b, elements := first[:n], second[:n], words[:n]
			minima, multipliers := first[:size], second[:size]
			if i%2 == 1 {
				a, b, elements = first[len(first)-n:], second[len(second)-n:], words[len(words)-n:]
				minima, multipliers = first[len(first)-size:], second[len(second)-size:]
			}
			equal := 0
			for j := range a {
				a[j], b[j], elements[j] = random.Uint32()&(1<<31|1), random.Uint32()&(1<<31|1), random.Uint64()
				if a[j] == b[j] {
					equal++
				}
			}
			if got := agree(a, b); got != equal {
				t.Fatalf("%d of %d agree, want %d", got, n, equal)
			}
			last := elements[n-1]
			if mix(elements, elements, 5); elements[n-1] != splitmix.Mix(last^5) {
				t.Fatalf("the last of %d elements is mixed wrongly", n)
			}
			want := make([]uint32, size)
			for j := range want {
				minima[j], multipliers[j] = random.Uint32(), random.Uint32()
				want[j] = minima[j]
				for _, x := range elements {
					want[j] = min(want[j], uint32(uint64(multipliers[j])*x+x>>32))
				}
			}
			if lower(minima, multipliers, elements); !slices.Equal(minima, want) {
				t.Fatalf("%d components of %d elements are wrong", size, n)
			}
		}
	})
}

func TestClassicalIsTheMinimumOfEachHash(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		for _, size := range []int{1, 65, callComponents + 1} {
			h, set := must(NewHasher(Params{Size: size})), span(0, callElements+3)
			for j, got := range h.Hashes(set).values {
				want := uint32(math.MaxUint32)
				for _, x := range set {
					x = splitmix.Mix(x ^ h.key)
					want = min(want, h.multipliers[j]*uint32(x)+uint32(x>>32))
				}
				if got != want {
					t.Fatalf("component %d of %d is %d, want %d", j, size, got, want)
				}
			}
		}
	})
}

// The reference runs every process until it has reached every component.
func TestEarlyStoppingChangesNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for seed := range uint64(150) {
		size, set := 1+random.IntN(24), span(0, 1+random.IntN(30))
		h, weights := must(NewHasher(Params{size, ProbMinHash, seed})), make([]float64, len(set))
		want := Signature{h.params, make([]uint32, size), slices.Repeat([]float64{math.Inf(1)}, size)}
		for i := range set {
			set[i], weights[i] = set[random.IntN(len(set))], math.Exp(float64(random.IntN(3)))
			process, reached, elapsed := splitmix.New(splitmix.Mix(set[i]^h.key)), map[uint64]bool{}, 0.0
			for len(reached) < size {
				elapsed += draw.Exponential(process.Float64())
				label := process.Uint64()
				j, _ := bits.Mul64(label, uint64(size))
				if reached[j] = true; elapsed/weights[i] < want.times[j] {
					want.times[j], want.values[j] = elapsed/weights[i], uint32(label)
				}
			}
		}
		if got := must(h.Weighted(set, weights)); !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

// checkEstimates compares the mean and variance of estimates with a binomial's.
func checkEstimates(t *testing.T, name string, method Method, want float64, estimate func(h *Hasher) (a, b Signature)) {
	t.Helper()
	const size = 64
	seeds := 1000.0
	if testing.Short() {
		seeds = 100
	}
	var bias, variance float64
	for seed := range uint64(seeds) {
		a, b := estimate(must(NewHasher(Params{size, method, seed})))
		miss := must(a.Similarity(b)) - want
		bias, variance = bias+miss/seeds, variance+miss*miss/seeds
	}
	theory := want * (1 - want) / size
	if math.Abs(bias) > 4*math.Sqrt(theory/seeds) || math.Abs(variance-theory) > 4*theory*math.Sqrt(2.2/seeds) {
		t.Errorf("%v, %s: bias %.5f and variance %.6f, want 0 and %.6f", method, name, bias, variance, theory)
	}
}

func TestBiasAndVariance(t *testing.T) {
	for _, method := range methods {
		for _, c := range []struct{ own, shared int }{{1, 1}, {1, 0}, {2, 16}, {150, 100}, {50, 900}} {
			a, b := span(0, c.own+c.shared), span(c.own, 2*c.own+c.shared)
			checkEstimates(t, fmt.Sprint(c), method, float64(c.shared)/float64(2*c.own+c.shared),
				func(h *Hasher) (Signature, Signature) { return h.Hashes(a), h.Hashes(b) })
		}
	}
}

func TestWeightsEstimateTheProbabilityJaccard(t *testing.T) {
	for _, c := range [][2][]float64{{{1, 2, 3, 0}, {3, 2, 1, 4}}, {{1e-150, 5e-150, 1e-320}, {2e150, 1e150, 0}}, {{100, 1, 1, 1}, {50, 10, 0, 1}}} {
		x, y, want := c[0], c[1], 0.0
		for i := range x {
			if x[i] > 0 && y[i] > 0 {
				sum := 0.0
				for j := range x {
					sum += max(x[j]/x[i], y[j]/y[i])
				}
				want += 1 / sum
			}
		}
		set := span(0, len(x))
		checkEstimates(t, fmt.Sprint(c), ProbMinHash, want,
			func(h *Hasher) (Signature, Signature) { return must(h.Weighted(set, x)), must(h.Weighted(set, y)) })
	}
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
		for method, want := range map[Method]uint32{Classical: 0xaf9bd66a, ProbMinHash: 0x56a37c7c} {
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

func TestShingles(t *testing.T) {
	shingles := func(text string, words int) []uint64 { return must(Shingles([]uint64{7}, text, words))[1:] }
	for text, want := range map[string]int{"": 0, " .—\n": 0, "one": 1, "a b c": 1, "a b c d e": 3, "漢字かな x": 3, "caf\xe9 au lait, 2": 2} {
		if got := shingles(text, 3); len(got) != want {
			t.Errorf("%q has %d shingles, want %d", text, len(got), want)
		}
	}
	if !slices.Equal(shingles("ÉTÉ,  the\tEnd 42!", 2), shingles("été the end 42", 2)) {
		t.Error("case or punctuation matters")
	}
	seen := map[uint64]string{}
	for _, text := range []string{"a b", "b a", "ab", "a", "a a", "b b", "e\u0301", "e", "\xff", "\xfe", "0", "p"} {
		for _, hash := range []uint64{shingles(text, 2)[0], Hash(text), Hash(text + "\x00"), Hash("12345678" + text)} {
			if other, ok := seen[hash]; ok {
				t.Errorf("%q and %q collide", text, other)
			}
			seen[hash] = text
		}
	}
}

func TestEncoding(t *testing.T) {
	for _, method := range methods {
		for _, set := range [][]uint64{nil, span(0, 9)} {
			want := must(NewHasher(Params{5, method, math.MaxUint64})).Hashes(set)
			data := must(want.AppendBinary([]byte("before")))[len("before"):]
			var got Signature
			if err := got.UnmarshalBinary(data); err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("got %v and %v, want %v", got, err, want)
			}
			damaged := [][]byte{append(slices.Clone(data), 0)}
			for bit := range 8 * len(data) {
				flipped := slices.Clone(data)
				flipped[bit/8] ^= 1 << (bit % 8)
				damaged = append(damaged, flipped, data[:bit/8])
			}
			if method == ProbMinHash {
				nan := binary.LittleEndian.AppendUint64(slices.Clone(data[:len(data)-12]), math.Float64bits(math.NaN()))
				damaged = append(damaged, binary.LittleEndian.AppendUint32(nan, crc32.ChecksumIEEE(nan)))
			}
			for _, data := range damaged {
				if err := got.UnmarshalBinary(data); !errors.Is(err, ErrEncoding) || !reflect.DeepEqual(got, want) {
					t.Fatalf("%x gave %v", data, err)
				}
			}
		}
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
		_, similarity := s.Similarity(other)
		_, merge := s.Merge(other)
		_, build := Build(t.Context(), []Signature{s, other}, nil, Options{Threshold: 1})
		_, within := ix.Within(nil, other)
		for _, err := range []error{similarity, merge, build, within} {
			check(err, ErrMismatch, cause)
		}
	}
	for cause, p := range map[string]Params{"Size is -1": {Size: -1}, "Size is 65537": {Size: 65537}, "Method(2)": {Method: 2}} {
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
	check(err, ErrMismatch, "zero Signature")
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
