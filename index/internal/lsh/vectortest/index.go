package vectortest

import (
	"context"
	"fmt"
	"hash/crc32"
	"reflect"
	"slices"
	"testing"
)

// Options are those that every vector index has.
type Options struct {
	Dim       int
	Radius    float64
	Seed      uint64
	MaxMemory int64
	Workers   int
}

// An Index is what the contract needs of one.
type Index[M ~Match] struct {
	Within func(dst []M, query []float32) ([]M, error)
	Len    int
	Scan   bool
	Memory int64
	Plan   string // all but the memory, to the last bit
}

// A Builder makes an index in the Euclidean norm.
type Builder[M ~Match] func(ctx context.Context, vectors []float32, ids []uint64, opts Options) (Index[M], error)

type built[M ~Match, P fmt.Stringer] interface {
	Within(dst []M, query []float32) ([]M, error)
	Len() int
	Plan() P
}

// Adapt makes a Builder of a package's Build, with the options in more that only
// that package has.
func Adapt[M ~Match, P fmt.Stringer, I built[M, P], O any](build func(context.Context, []float32, []uint64, O) (I, error), more O) Builder[M] {
	return func(ctx context.Context, vectors []float32, ids []uint64, shared Options) (Index[M], error) {
		opts := more
		for _, field := range reflect.VisibleFields(reflect.TypeOf(shared)) {
			reflect.ValueOf(&opts).Elem().FieldByName(field.Name).Set(reflect.ValueOf(shared).FieldByIndex(field.Index))
		}
		ix, err := build(ctx, vectors, ids, opts)
		if err != nil {
			return Index[M]{}, err
		}
		plan := ix.Plan()
		fields := reflect.ValueOf(&plan).Elem()
		memory := fields.FieldByName("Memory").Int()
		fields.FieldByName("Memory").SetZero()
		return Index[M]{ix.Within, ix.Len(), fields.FieldByName("Scan").Bool(), memory, fmt.Sprintf("%#v", plan)}, nil
	}
}

// Must builds an index, or ends the test.
func (build Builder[M]) Must(t *testing.T, vectors []float32, ids []uint64, opts Options) Index[M] {
	t.Helper()
	ix, err := build(t.Context(), vectors, ids, opts)
	if err != nil {
		t.Fatal(err)
	}
	return ix
}

// Ask runs a query, and reports its error.
func (ix Index[M]) Ask(t *testing.T, query []float32) []M {
	t.Helper()
	matches, err := ix.Within(nil, query)
	if err != nil {
		t.Error(err)
	}
	return matches
}

// CheckFingerprint fails the test unless a description of some answers, which must be
// the same on every platform, has the given checksum. It changes with the hashes and
// the planner.
func CheckFingerprint(t *testing.T, answers string, want uint32) {
	t.Helper()
	if got := crc32.ChecksumIEEE([]byte(answers)); got != want {
		t.Errorf("the fingerprint is %#x, want %#x", got, want)
	}
}

// Recall returns the share of the true matches that an index finds, and fails the
// test unless its answers are some of those, in their order.
func (ix Index[M]) Recall(t *testing.T, vectors []float32, queries [][]float32, radius float64) float64 {
	t.Helper()
	found, wanted := 0, 0
	for _, query := range queries {
		got, want := ix.Ask(t, query), Within(vectors, query, 2, radius)
		found, wanted = found+len(got), wanted+len(want)
		for _, m := range got {
			i := slices.IndexFunc(want, func(w Match) bool { return Same(m, w) })
			if i < 0 {
				t.Fatalf("%v is not a match, or is repeated or out of order", m)
			}
			want = want[i+1:]
		}
	}
	if wanted == 0 {
		t.Fatal("the queries have no matches")
	}
	return float64(found) / float64(wanted)
}
