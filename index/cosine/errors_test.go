package cosine_test

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/index/cosine"
)

func refused(t *testing.T, what string, err, kind error, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("%s gave %v, want %v with %q", what, err, kind, words)
	}
}

// bulkErrors returns what each function that takes all the vectors says of them.
func bulkErrors(ctx context.Context, vectors []float32, ids []uint64, opts cosine.Options) map[string]error {
	errs := map[string]error{"Pairs": nil}
	_, errs["Build"] = cosine.Build(ctx, vectors, ids, opts)
	_, errs["Clusters"] = cosine.Clusters(ctx, vectors, ids, opts)
	_, errs["Dedupe"] = cosine.Dedupe(ctx, vectors, ids, opts)
	for _, err := range cosine.Pairs(ctx, vectors, ids, opts) {
		errs["Pairs"] = err
	}
	return errs
}

func TestBadVectorsAreNamed(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	good := []float32{1, 2, 3, 4, 5, 6}
	ix := newSet(3, 10).build(t, cosine.Options{})
	for _, c := range []struct {
		vector []float32
		kind   error
		says   string // with @ for the vector's name
	}{
		{[]float32{1, nan, 3}, cosine.ErrValue, "coordinate 1 of @ is NaN"},
		{[]float32{inf, 2, 3}, cosine.ErrValue, "coordinate 0 of @ is +Inf"},
		{[]float32{0, 0, -inf}, cosine.ErrValue, "coordinate 2 of @ is -Inf"},
		{[]float32{0, float32(math.Copysign(0, -1)), 0}, cosine.ErrValue, "@ is zero"},
		{[]float32{1, 2}, cosine.ErrLength, "@ has"},
	} {
		naming := func(name string) string { return strings.Replace(c.says, "@", name, 1) }
		three := slices.Concat(good, c.vector)
		for name, err := range bulkErrors(t.Context(), three, []uint64{9, 8, 7}, cosine.Options{Dim: 3}) {
			refused(t, name, err, c.kind, naming("vector 2"))
		}
		_, err := ix.WithinBatch(t.Context(), nil, three, 0.5)
		refused(t, "WithinBatch", err, c.kind, naming("query 2"))
		_, err = ix.NearestBatch(t.Context(), nil, three, 1)
		refused(t, "NearestBatch", err, c.kind, naming("query 2"))
		_, err = ix.Within(nil, c.vector, 0.5)
		refused(t, "Within", err, c.kind, naming("the query"))
		_, err = ix.Nearest(nil, c.vector, 1)
		refused(t, "Nearest", err, c.kind, naming("the query"))
		refused(t, "Add", ix.Add(42, c.vector), c.kind, naming("the vector of id 42"))
		refused(t, "Put", ix.Put(42, c.vector), c.kind, naming("the vector of id 42"))
		_, _, err = ix.AddIfNew(42, c.vector, 0.5)
		refused(t, "AddIfNew", err, c.kind, naming("the vector of id 42"))
		_, err = cosine.Similarity(good[:3], c.vector)
		refused(t, "Similarity", err, c.kind, "vector")
		_, err = cosine.Similarity(c.vector, good[:3])
		refused(t, "Similarity", err, c.kind, "vector")
	}
	if ix.Len() != 10 {
		t.Errorf("the refusals left %d vectors", ix.Len())
	}
}

func TestVectorsThatAreLeftOutMayBeBad(t *testing.T) {
	vectors := []float32{0, 0, 1, 2, float32(math.NaN()), 1, 2, 4}
	opts := cosine.Options{Dim: 2, Threshold: 1, Where: func(id uint64) bool { return id%2 == 1 }}
	for name, err := range bulkErrors(t.Context(), vectors, nil, opts) {
		if err != nil {
			t.Errorf("%s gave %v", name, err)
		}
	}
	dropped, err := cosine.Dedupe(t.Context(), vectors, nil, opts)
	same(t, "Dedupe", dropped, err, []cosine.Pair{{A: 1, B: 3, Similarity: 1}})
}

func TestBadArguments(t *testing.T) {
	for says, c := range map[string]struct {
		opts cosine.Options
		ids  []uint64
		kind error
	}{
		"Dim is 0":          {cosine.Options{}, nil, cosine.ErrOptions},
		"Dim is 65537":      {cosine.Options{Dim: 65537}, nil, cosine.ErrOptions},
		"threshold is 1.1":  {cosine.Options{Dim: 2, Threshold: 1.1}, nil, cosine.ErrOptions},
		"threshold is -1.1": {cosine.Options{Dim: 2, Threshold: -1.1}, nil, cosine.ErrOptions},
		"threshold is NaN":  {cosine.Options{Dim: 2, Threshold: math.NaN()}, nil, cosine.ErrOptions},
		"Workers is -1":     {cosine.Options{Dim: 2, Workers: -1}, nil, cosine.ErrOptions},
		"2 vectors":         {cosine.Options{Dim: 2, MaxMemory: 16}, nil, cosine.ErrTooLarge},
		"1 ids for 2":       {cosine.Options{Dim: 2}, []uint64{1}, cosine.ErrLength},
		"both have id 5":    {cosine.Options{Dim: 2}, []uint64{5, 5}, cosine.ErrDuplicateID},
	} {
		for name, err := range bulkErrors(t.Context(), []float32{1, 2, 3, 4}, c.ids, c.opts) {
			refused(t, name, err, c.kind, says)
		}
	}
	s := newSet(2, 5)
	ix := s.build(t, cosine.Options{})
	kept := []cosine.Match{{ID: 1}}
	got, err := ix.Within(kept, s.fresh(), 2)
	refused(t, "Within", err, cosine.ErrOptions, "threshold is 2")
	same(t, "the list of a refused query", got, nil, kept)
	_, err = ix.Nearest(nil, s.fresh(), -1)
	refused(t, "Nearest", err, cosine.ErrOptions, "k is -1")
	_, _, err = ix.AddIfNew(1, s.fresh(), math.NaN())
	refused(t, "AddIfNew", err, cosine.ErrOptions, "threshold is NaN")
}

func TestCancellation(t *testing.T) {
	s := newSet(8, 50)
	ix := s.build(t, cosine.Options{})
	vectors, ids := s.flat()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	errs := bulkErrors(ctx, vectors, ids, cosine.Options{Dim: s.dim})
	var lists [][]cosine.Match
	lists, errs["NearestBatch"] = ix.NearestBatch(ctx, nil, vectors, 1)
	for name, err := range errs {
		refused(t, name, err, context.Canceled, "")
	}
	if len(lists) > 0 {
		t.Errorf("a cancelled batch has %d lists", len(lists))
	}
}

func TestAClosedIndex(t *testing.T) {
	s := newSet(8, 50)
	ix := s.build(t, cosine.Options{})
	must(t, ix.Close())
	errs := map[string]error{"Add": ix.Add(1, s.fresh()), "Compact": ix.Compact(t.Context()), "Close": ix.Close()}
	_, errs["Within"] = ix.Within(nil, s.fresh(), 0)
	_, errs["NearestBatch"] = ix.NearestBatch(t.Context(), nil, s.fresh(), 1)
	_, _, errs["AddIfNew"] = ix.AddIfNew(1, s.fresh(), 0)
	_, errs["WriteTo"] = ix.WriteTo(io.Discard)
	for name, err := range errs {
		refused(t, name, err, cosine.ErrClosed, "")
	}
	if ix.Len() != 0 || ix.Memory() != 0 {
		t.Errorf("it has %d vectors in %d bytes", ix.Len(), ix.Memory())
	}
}
