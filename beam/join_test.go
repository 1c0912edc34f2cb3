package coverbeam

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph/window"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/testing/passert"

	"github.com/coverlsh/coverlsh/beam/internal/naive"
	"github.com/coverlsh/coverlsh/beam/internal/prismtest"
	"github.com/coverlsh/coverlsh/beam/internal/stages"
	"github.com/coverlsh/coverlsh/index"
)

func TestMain(m *testing.M) { prismtest.Main(m, nil) }

func init() {
	beam.RegisterDoFn(&rowsFn[string]{})
	beam.RegisterDoFn(&rowsFn[int64]{})
	beam.RegisterDoFn(&rowsFn[uint64]{})
}

type rowsFn[ID idKind] struct {
	IDs   []ID
	Codes [][]byte
}

func (f *rowsFn[ID]) ProcessElement(_ []byte, emit func(ID, []byte)) {
	for i, id := range f.IDs {
		emit(id, f.Codes[i])
	}
}

func rows[ID idKind](s beam.Scope, codes [][]byte, id func(row int) ID) beam.PCollection {
	f := &rowsFn[ID]{Codes: codes}
	for row := range codes {
		f.IDs = append(f.IDs, id(row))
	}
	return beam.ParDo(s, f, beam.Impulse(s))
}

// expect adds both joins to a pipeline, with their answers, and returns the number of pairs.
func expect[ID idKind](t *testing.T, s beam.Scope, opts Options, id func(row int) ID) int {
	codes := naive.Codes(1, 300, opts.Bits, opts.Radius)
	var self, cross []Pair[ID]
	for _, p := range naive.Pairs(codes, opts.Radius) {
		self = append(self, Pair[ID]{min(id(p.A), id(p.B)), max(id(p.A), id(p.B)), p.Distance})
	}
	for _, p := range naive.Join(codes[:100], codes[100:], opts.Radius) {
		cross = append(cross, Pair[ID]{id(p.A), id(p.B), p.Distance})
	}
	pairs, err := Pairs(s, rows(s, codes, id), opts)
	joined, joinErr := Join(s, rows(s, codes[:100], id), rows(s, codes[100:], id), opts)
	if err != nil || joinErr != nil {
		t.Fatal(err, joinErr)
	}
	passert.EqualsList(s, pairs, self)
	passert.EqualsList(s, joined, cross)
	return len(self) + len(cross)
}

func decimal(row int) string { return fmt.Sprint(row) }

func TestJoinsOnSeparateWorkers(t *testing.T) { checkJoins(t, prismtest.Separate) }

func TestJoinsOnPythonRunner(t *testing.T) { checkJoins(t, prismtest.Python) }

func checkJoins(t *testing.T, run prismtest.Runner) {
	p, s := beam.NewPipelineWithRoot()
	want := expect(t, s, Options{Bits: 64, Radius: 3, Tasks: 40}, func(row int) string { return strings.Repeat("é", row) }) +
		expect(t, s, Options{Bits: 100, Radius: 12, MaxMemory: 10_000}, func(row int) int64 { return 70 - int64(row) }) +
		expect(t, s, Options{Bits: 256}, func(row int) uint64 { return uint64(row) * 0x9e3779b97f4a7c15 })
	result, err := run(t, p)
	if err != nil {
		t.Fatal(err)
	}
	// Prism can lose one of two bundles' counts when they end together, as those of a Join's two sets
	// often do. The workers of prismtest keep clear of that fault, and its dialWithOwnIDs says how.
	if counts := stages.Counts(result); counts["codes"] != 6*300 || counts["pairs"] != int64(want) || counts["shuffled_bytes"] == 0 {
		t.Errorf("the counters are %v, want %d codes and %d pairs", counts, 6*300, want)
	}
}

func TestBadCodes(t *testing.T) {
	for _, skip := range []bool{false, true} {
		p, s := beam.NewPipelineWithRoot()
		pairs, _ := Pairs(s, rows(s, [][]byte{{1}, {1, 1}, {0x81}, {}, {1}}, decimal), Options{Bits: 7, SkipBad: skip})
		passert.Equals(s, pairs, Pair[string]{"0", "4", 0})
		result, err := prismtest.Embedded(t, p)
		if skip && (err != nil || stages.Counts(result)["bad_rows"] != 3) || !skip && !strings.Contains(fmt.Sprint(err), `id "1" of the input`) {
			t.Errorf("with SkipBad %v, the error is %v", skip, err)
		}
	}
}

func TestRetryForgetsTheFailedBundle(t *testing.T) {
	var attempts [2]string
	f := &packFn[string]{Bits: 8}
	for i, fails := range []bool{false, true, false} {
		emit := func(b []byte) { attempts[i/2] += string(b) }
		f.StartBundle(emit)
		if err := f.ProcessElement(t.Context(), "a", []byte{1}, emit); err != nil {
			t.Fatal(err)
		}
		if !fails {
			f.FinishBundle(emit)
		}
	}
	if attempts[0] == "" || attempts[0] != attempts[1] {
		t.Errorf("a clean bundle and a retried one gave %q", attempts)
	}
}

func TestRefusals(t *testing.T) {
	_, s := beam.NewPipelineWithRoot()
	good := rows(s, nil, decimal)
	for want, second := range map[string]beam.PCollection{
		"not a valid":       {},
		"must hold KV":      beam.Create(s, "text"),
		"the second int64":  rows(s, nil, func(int) int64 { return 0 }),
		"the global window": beam.WindowInto(s, window.NewFixedWindows(time.Minute), good),
	} {
		if _, err := Join(s, good, second, Options{Bits: 8}); !errors.Is(err, index.ErrOptions) || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want %q", err, want)
		}
	}
	for _, opts := range []Options{{}, {Bits: 8, Radius: -1}, {Bits: 8, Tasks: -1}, {Bits: 8, MaxMemory: -1}, {Bits: 8, MaxShuffle: -1}} {
		if _, err := Pairs(s, good, opts); err == nil {
			t.Errorf("%+v was accepted", opts)
		}
	}
}
