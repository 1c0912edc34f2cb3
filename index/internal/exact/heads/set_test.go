package heads

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/internal/memory"
)

func TestSimilarity(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		for _, f := range families {
			for _, dim := range []int{1, 15, 16, 17, 47, 4096} {
				v := generate(15, 2, dim, f.fill)
				a, b := v.Row(0), v.Row(1)
				opposite := slices.Clone(a)
				for i := range opposite {
					opposite[i] = -opposite[i]
				}
				got := []float64{Similarity(a, b), Similarity(b, a), Similarity(a, a), Similarity(a, opposite)}
				if want := naiveSimilarity(a, b); !slices.Equal(got, []float64{want, want, 1, -1}) {
					t.Errorf("%s, dimension %d: got %v, want %v twice, 1 and -1", f.name, dim, got, want)
				}
			}
		}
	})
}

func TestBuildIsTheSameEverywhere(t *testing.T) {
	v := generate(16, 1100, 70, embedding)
	want := buildStaged(t, v, Cosine, 2).Arrays()
	backendtest.Each(t, func(t *testing.T) {
		set, err := build(t.Context(), v, Cosine, 1, func(int, int) int { return 2 })
		if err != nil || !reflect.DeepEqual(set.Arrays(), want) {
			t.Errorf("the arrays differ from those of two workers; error %v", err)
		}
	})
}

func TestBuildIsCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, rows := range []int{0, 300} {
		if _, err := Build(ctx, generate(1, rows, 8, embedding), Cosine, 2); !errors.Is(err, context.Canceled) {
			t.Errorf("%d rows: error %v", rows, err)
		}
	}
}

func TestMemory(t *testing.T) {
	for _, dim := range []int{128, 192, 384, 512, 768, 1536, 4096} {
		for _, rows := range []int{10_000, 1_000_000} {
			if share := float64(EstimateBytes(rows, dim)) / (4 * float64(rows) * float64(dim)); share > 0.4 {
				t.Errorf("%d rows of %d dimensions take %.3f of their floats", rows, dim, share)
			}
		}
	}
}

func TestQueriesReadLittle(t *testing.T) {
	const rows = 4000
	v := generate(17, rows, 100, embedding)
	p := whole(buildStaged(t, v, Cosine, 2))
	var s Searcher
	dst := make([]Match, 0, rows)
	for _, q := range []Query{{v.Row(9), 0.99, rows}, {v.Row(9), -1, 5}} {
		if allocations := testing.AllocsPerRun(3, func() { s.Find(dst, p, q) }); allocations > 0 {
			t.Errorf("k %d: %v allocations", q.K, allocations)
		}
		if work := s.Work(); work.Copies > rows/10 || work.Rows > 40 {
			t.Errorf("k %d: %+v", q.K, work)
		}
	}
}

// counted keeps all rows, and counts how often it is asked.
type counted struct{ asked int }

func (c *counted) Keeps(int) bool {
	c.asked++
	return true
}

func (c *counted) ID(row int) uint64 { return uint64(row) }

func TestNearestOfEqualVectorsIsNotLinear(t *testing.T) {
	v := generate(1, 5000, 8, families[len(families)-1].fill)
	var roster counted
	var s Searcher
	got := s.Find(nil, Piece{buildStaged(t, v, Cosine, 1), v.Rows(), &roster}, Query{v.Row(77), -1, 2})
	if !slices.Equal(got, []Match{{0, 1}, {1, 1}}) || roster.asked > 3 {
		t.Errorf("got %v after %d rows", got, roster.asked)
	}
}

func TestTailIsReadWhileItGrows(t *testing.T) {
	v := generate(18, 600, 40, embedding)
	tail := NewTail(v, Cosine, buildStaged(t, v, Cosine, 2))
	var inserted atomic.Int64
	go func() {
		for row := range v.Rows() {
			tail.Insert(row, row+1)
			inserted.Add(1)
		}
	}()
	var s Searcher
	for rows := 0; rows < v.Rows(); {
		rows = int(inserted.Load())
		p, q := Piece{Set: tail, Rows: rows}, Query{v.Row(max(rows-1, 0)), -1, 3}
		if got, want := s.Find(nil, p, q), answer(rank(p, q.Vector), q); !slices.Equal(got, want) {
			t.Fatalf("%d rows: got %v, want %v", rows, got, want)
		}
	}
}

func twinnedSet(t *testing.T) *Set {
	v := generate(19, 150, 40, embedding)
	for row := 100; row < 110; row++ {
		copy(v.Row(row), v.Row(row%3))
	}
	return buildStaged(t, v, Cosine, 2)
}

func TestAttach(t *testing.T) {
	for _, set := range []*Set{twinnedSet(t), buildStaged(t, generate(1, 20, 3, embedding), Cosine, 0)} {
		attached, err := Attach(set.vectors, Cosine, set.Arrays())
		if err != nil || !reflect.DeepEqual(attached.Arrays(), set.Arrays()) {
			t.Fatalf("the arrays differ; error %v", err)
		}
		p := whole(attached)
		newExam(p, queriesFor(set.vectors, families[0])...).check(t, new(Searcher), p)
	}

	set := twinnedSet(t)
	for i := range arrayCount {
		for _, wrong := range []format.Array{{}, format.ArrayOf([]float32{1, 2, 3})} {
			arrays := set.Arrays()
			arrays[i] = wrong
			if _, err := Attach(set.vectors, Cosine, arrays); !errors.Is(err, format.ErrDamaged) {
				t.Errorf("array %d replaced: error %v", i, err)
			}
		}
	}
}

// spoil overwrites some of an array, and moves it to just before a guard page.
func spoil[T format.Number](t *testing.T, r *rand.Rand, array *format.Array, count int) {
	numbers, _ := format.Numbers[T](*array)
	guarded := backendtest.Guarded[byte](t, len(memory.Bytes(numbers)))
	moved := guarded[len(guarded)-len(memory.Bytes(numbers)):]
	copy(moved, memory.Bytes(numbers))
	for range count {
		moved[r.IntN(len(moved))] = []byte{0, 0x7f, 0x80, 0xff, byte(r.Uint32())}[r.IntN(5)]
	}
	*array = format.ArrayOf(memory.View[T](moved))
}

func TestDamageNeverCrashes(t *testing.T) {
	set := twinnedSet(t)
	spoilers := [arrayCount]func(*testing.T, *rand.Rand, *format.Array, int){
		spoil[float64], spoil[int16], spoil[uint64], spoil[byte], spoil[byte], spoil[int8], spoil[int32],
	}
	v := set.vectors
	queries := []Query{{v.Row(1), 0.9, math.MaxInt}, {v.Row(50), -1, 4}, {v.Row(2), -1, math.MaxInt}}
	sound := newExam(whole(set), v.Row(1))
	backendtest.Each(t, func(t *testing.T) {
		var s Searcher
		r := rand.New(rand.NewPCG(7, 8))
		for round := range 20 * arrayCount {
			arrays := set.Arrays()
			spoilers[round%arrayCount](t, r, &arrays[round%arrayCount], 1<<r.IntN(12))
			damaged, err := Attach(v, Cosine, arrays)
			if err != nil {
				continue
			}
			answers := make([][]Match, len(queries))
			s.FindBatch(answers, whole(damaged), queries)
			for _, q := range queries {
				answers = append(answers, s.Find(nil, whole(damaged), q))
			}
			if slices.ContainsFunc(slices.Concat(answers...), func(m Match) bool { return m.ID >= uint64(v.Rows()) }) {
				t.Fatalf("round %d: a match is no row", round)
			}
			NewTail(v, Cosine, damaged).Insert(0, 20)
		}
		sound.check(t, &s, whole(set)) // nothing of the damage stays in the searcher
	})
}
