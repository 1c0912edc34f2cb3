package cosine_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/cosine"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// boundRows is enough vectors for a segment to learn axes. With fewer, only its rounded copies rule any out.
const boundRows = 300

// checkEverywhere compares queries and pairs with the reference on every back end.
func (s *set) checkEverywhere(t *testing.T, queries [][]float32, joinThresholds ...float64) {
	e := s.exam(queries...)
	var joins []joinExam
	for _, threshold := range joinThresholds {
		join := s.joinExam(cosine.Options{Threshold: threshold})
		join.checkGroups(t)
		joins = append(joins, join)
	}
	backendtest.Each(t, func(t *testing.T) {
		e.check(t, s.build(t, cosine.Options{}))
		for _, join := range joins {
			join.checkPairs(t)
		}
	})
}

func TestEveryDimension(t *testing.T) {
	for dim := 1; dim <= 70; dim++ {
		if testing.Short() && dim%16 > 1 {
			continue
		}
		t.Run(fmt.Sprint("dim=", dim), func(t *testing.T) {
			s := newSet(dim, boundRows)
			var joinThresholds []float64
			if dim%8 == 1 {
				joinThresholds = append(joinThresholds, 0.95)
			}
			s.checkEverywhere(t, [][]float32{s.near(s.pick().vector, 0.2)}, joinThresholds...)
		})
	}
}

func TestManyDimensions(t *testing.T) {
	sizes := [][2]int{{4096, boundRows}, {200, 2500}, {65536, 3}}
	if testing.Short() {
		sizes = [][2]int{{4096, 20}, {200, boundRows}}
	}
	for _, size := range sizes {
		t.Run(fmt.Sprint("dim=", size[0]), func(t *testing.T) {
			s := newSet(size[0], size[1])
			s.checkEverywhere(t, [][]float32{s.pick().vector, s.near(s.pick().vector, 0.3)})
		})
	}
}

// straddle returns two vectors that differ by one step of one coordinate, of which only the first reaches a threshold.
func (s *set) straddle(t *testing.T, centre item, threshold float64) (inside, outside []float32) {
	reaches := func(vector []float32) bool { return centre.similarity(newItem(0, vector)) >= threshold }
	inside = s.near(centre.vector, 0.8*math.Acos(threshold))
	for !reaches(inside) {
		inside = s.near(centre.vector, 0.5*math.Acos(threshold))
	}
	outside = slices.Clone(inside)
	i := s.rng.IntN(s.dim)
	outside[i] = -float32(math.Copysign(1e6, float64(centre.vector[i])))
	if reaches(outside) {
		t.Fatal("the far end reaches the threshold")
	}
	middle := slices.Clone(inside)
	for math.Nextafter32(inside[i], outside[i]) != outside[i] {
		middle[i] = float32((float64(inside[i]) + float64(outside[i])) / 2)
		if reaches(middle) {
			inside[i] = middle[i]
		} else {
			outside[i] = middle[i]
		}
	}
	return inside, outside
}

func TestPairsOneStepToEachSideOfTheThreshold(t *testing.T) {
	for _, threshold := range []float64{0.5, 0.95, 0.999999} {
		for _, dim := range []int{3, 48} {
			t.Run(fmt.Sprintf("threshold=%v/dim=%d", threshold, dim), func(t *testing.T) {
				s := newSet(dim, 0)
				var centres [][]float32
				for range scaled(boundRows / 3) {
					centre := newItem(0, s.fresh())
					inside, outside := s.straddle(t, centre, threshold)
					s.add(centre.vector)
					s.add(inside)
					s.add(outside)
					centres = append(centres, centre.vector)
				}
				e := s.exam(centres...)
				join := s.joinExam(cosine.Options{Threshold: threshold})
				join.checkGroups(t)
				backendtest.Each(t, func(t *testing.T) {
					ix := s.build(t, cosine.Options{})
					for i, centre := range centres {
						got, err := ix.Within(nil, centre, threshold)
						same(t, "Within", got, err, reaching(e.rankings[i], threshold))
					}
					join.checkPairs(t)
				})
			})
		}
	}
}

// hostileKinds each draw one vector for a set.
var hostileKinds = map[string]func(s *set) []float32{
	"very different lengths": func(s *set) []float32 {
		return s.times(s.ordinary(), math.Ldexp(1, s.rng.IntN(250)-125))
	},
	"denormals": func(s *set) []float32 {
		vector := s.times(s.ordinary(), math.Ldexp(1, s.rng.IntN(20)-148))
		vector[s.rng.IntN(s.dim)] = math.SmallestNonzeroFloat32
		return vector
	},
	"the largest floats": func(s *set) []float32 {
		return s.vectorOf(func(int) float64 { return math.Copysign(math.MaxFloat32, s.rng.Float64()-0.1) })
	},
	"one huge coordinate": func(s *set) []float32 {
		vector := s.ordinary()
		vector[s.rng.IntN(3)*17] = []float32{30, -1e4, 1e20, math.MaxFloat32}[s.rng.IntN(4)]
		return vector
	},
	"one outlier": func(s *set) []float32 {
		vector := s.near(s.vectorOf(func(int) float64 { return 1 }), 0.02)
		if len(s.items) == 100 {
			vector[5] = -1e30
		}
		return vector
	},
	"all equal": func(s *set) []float32 {
		return s.vectorOf(func(i int) float64 { return 0.1 * float64(i-7) })
	},
	"one direction": func(s *set) []float32 {
		length := float64(1 + s.rng.IntN(1000))
		return s.vectorOf(func(i int) float64 { return length * float64(i-7) })
	},
	"nearly equal": func(s *set) []float32 {
		return s.near(s.vectorOf(func(i int) float64 { return float64(i - 7) }), 1e-7)
	},
	"on the axes": func(s *set) []float32 {
		vector := make([]float32, s.dim)
		vector[s.rng.IntN(s.dim)] = float32(s.rng.NormFloat64())
		return vector
	},
	"isotropic": func(s *set) []float32 {
		return s.vectorOf(func(int) float64 { return s.rng.NormFloat64() })
	},
}

// ordinary returns a vector of about unit length that is fresh, or has the direction of a neighbour in the set.
func (s *set) ordinary() []float32 {
	if len(s.items) == 0 || s.rng.IntN(2) == 0 {
		return s.fresh()
	}
	other := s.pick()
	return s.near(s.times(other.vector, 1/math.Sqrt(other.squared)), 0.3*s.rng.Float64())
}

func TestHostileVectors(t *testing.T) {
	joinThresholds := []float64{0.9, 1}
	if testing.Short() {
		joinThresholds = nil
	}
	for name, draw := range hostileKinds {
		t.Run(name, func(t *testing.T) {
			s := newSet(41, 0)
			for range boundRows {
				s.add(draw(s))
			}
			s.checkEverywhere(t, [][]float32{draw(s), s.items[100].vector, s.fresh()}, joinThresholds...)
		})
	}
}

func TestJoinsAtTheEndsOfTheRange(t *testing.T) {
	s := newSet(20, scaled(boundRows))
	s.checkEverywhere(t, [][]float32{s.times(s.pick().vector, -1)}, -1, 0, 1)
}

// The first vectors lie in a thin cone within the first coordinates, so their axes and their scale suit no later one.
func TestLaterVectorsFarFromTheAxes(t *testing.T) {
	const dim = 70
	s := newSet(dim, 0)
	for range 2 * boundRows {
		s.add(s.vectorOf(func(i int) float64 { return max(float64(8-i), 0) * (1 + 0.01*s.rng.NormFloat64()) }))
	}
	first := *s
	for i := range boundRows {
		vector := s.fresh()
		slices.Reverse(vector)
		if i%2 == 1 {
			vector = s.near(s.items[len(s.items)-1].vector, 0.3)
		}
		s.add(vector)
	}
	s.add(s.times(s.items[0].vector, -1))
	later := s.items[len(first.items):]
	e := s.exam(later[0].vector, s.near(later[9].vector, 0.1), later[boundRows].vector, s.items[0].vector)
	backendtest.Each(t, func(t *testing.T) {
		ix := first.build(t, cosine.Options{})
		for _, next := range later {
			must(t, ix.Add(next.id, next.vector))
		}
		if usage := ix.Settle(); usage.Recent != len(later) {
			t.Fatalf("the tail has %d of the %d later vectors", usage.Recent, len(later))
		}
		e.check(t, ix)
		must(t, ix.Compact(t.Context()))
		e.check(t, ix)
	})
}

// The reference adds in the index's order. This holds both to the textbook's, within its rounding.
func TestSimilarity(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		for name, draw := range hostileKinds {
			s := newSet(35+len(name), 0)
			for range 20 {
				s.add(draw(s))
				a, b := s.pick(), s.pick()
				var ab, aa, bb float64
				for i := range a.vector {
					x, y := float64(a.vector[i]), float64(b.vector[i])
					ab += x * y
					aa += x * x
					bb += y * y
				}
				textbook := ab / math.Sqrt(aa) / math.Sqrt(bb)
				got, err := cosine.Similarity(a.vector, b.vector)
				must(t, err)
				if got != a.similarity(b) || !(math.Abs(got-textbook) < 1e-13) {
					t.Fatalf("%s: got %v, want %v and about %v", name, got, a.similarity(b), textbook)
				}
				if self, _ := cosine.Similarity(a.vector, a.vector); self != 1 {
					t.Fatalf("%s: a vector is %v similar to itself", name, self)
				}
			}
		}
	})
}
