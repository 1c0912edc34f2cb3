package jaccard

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// spilling returns texts whose near copies come so much later that memory holds few of the waiting sets.
func spilling() []string {
	rows := filled(1500, 0, 150, func(rng *rand.Rand) string { return strconv.FormatInt(rng.Int64N(1000), 36) })
	for _, text := range rows {
		rows = append(rows, text+" again")
	}
	return rows
}

func TestSpilledSetsGiveTheSameAndLeaveNoFile(t *testing.T) {
	rows := spilling()
	want := dropsOf(t, rows, nil, Options{Threshold: 0.8, TempDir: "unused"})
	opts := Options{Threshold: 0.8, Workers: 2, TempDir: t.TempDir(), tuning: tunings["index at once"]}
	same(t, "Dedupe", dropsOf(t, rows, nil, opts), want)
	if left, err := os.ReadDir(opts.TempDir); len(want) != len(rows)/2 || len(left) > 0 || err != nil {
		t.Errorf("%d of %d texts are dropped, and %v is left: %v", len(want), len(rows), left, err)
	}

	opts.TempDir = filepath.Join(opts.TempDir, "missing")
	if _, err := Dedupe(t.Context(), corpusOf(rows), nil, opts); !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), "TMPDIR") {
		t.Errorf("without a temporary folder: %v", err)
	}
}

func TestOnlyTextsWithAnUnequalCandidateAreReadAgain(t *testing.T) {
	for passes, rows := range map[int][]string{
		1: {"a b c d", "e f g h", "A, b, c, d.", "?!", "!?", "?!"},
		2: {"a b c d e f g h i j", "e f g h", "a b c d e f g h i j k", "?!", "!?", "?!"},
	} {
		corpus := corpusOf(rows)
		drops, err := Dedupe(t.Context(), corpus, nil, Options{Threshold: 0.8})
		if err != nil || len(drops) != 2 || drops[0].Text != 2 || drops[1] != (Drop{Text: 5, Kept: 3, Similarity: 1}) || corpus.passes != passes {
			t.Errorf("%q: %v, %v after %d passes", rows, drops, err, corpus.passes)
		}
	}
}

// changing is a corpus whose first text is another in the second pass.
type changing struct {
	*texts
	to string
}

func (c changing) Read(ctx context.Context, wanted func(int) bool, newVisitor func() func(int, []byte) error) error {
	if wanted != nil {
		c.rows[0] = c.to
	}
	return c.texts.Read(ctx, wanted, newVisitor)
}

func TestAChangeBetweenThePassesIsAnError(t *testing.T) {
	for _, to := range []string{"another text", gap} {
		if _, err := Dedupe(t.Context(), changing{corpusOf(forms(2, 50, 1)), to}, nil, Options{Threshold: 0.8}); !errors.Is(err, errChanged) {
			t.Errorf("%q: %v", to, err)
		}
	}
}

// Whichever request for memory is refused, or comes with a cancellation, the result is that error or the right one.
func TestEveryStepCanBeStopped(t *testing.T) {
	rows := append(forms(300, 42, 7), forms(20, 60, 1)...)
	want := dropsOf(t, rows, nil, Options{Threshold: 0.8})
	refused := errors.New("refused")
	for _, stop := range []error{refused, context.Canceled} {
		for calls, stopped := 0, 0; ; calls++ {
			ctx, cancel := context.WithCancel(t.Context())
			left := calls
			opts := Options{Threshold: 0.8, Workers: 2, tuning: tunings["index in waves"]}
			opts.Need = func(int64) error {
				left--
				if left == -1 && errors.Is(stop, refused) {
					return refused
				}
				if left == -1 {
					cancel()
				}
				return nil
			}
			drops, err := Dedupe(ctx, corpusOf(rows), nil, opts)
			cancel()
			if errors.Is(err, stop) {
				stopped++
			} else if err != nil || !slices.Equal(drops, want) {
				t.Fatalf("%v at call %d: %v, %v", stop, calls, drops, err)
			}
			if left >= 0 {
				if stopped < 5 {
					t.Errorf("%v stopped only %d of %d runs", stop, stopped, calls)
				}
				break
			}
		}
	}
}

func TestProgressEndsEachStep(t *testing.T) {
	left := map[string]int{}
	opts := Options{Threshold: 0.8, Progress: func(step string, done, total int) { left[step] = total - done }}
	for _, run := range []func(){
		func() { dropsOf(t, forms(1500, 42, 7), nil, opts) },
		func() { pairsOf(t, forms(600, 42, 7), opts) },
	} {
		clear(left)
		run()
		if len(left) != 2 || left["finding candidates"] != 0 || left["comparing"] != 0 {
			t.Errorf("left to do: %v", left)
		}
	}
}

func TestAResultHasNothingMoreToDrop(t *testing.T) {
	// Enough pairs at the threshold for some to be missed.
	rows := append(plantPairs(4000, 4, 5), families(rand.New(rand.NewPCG(1, 2)), 500, 60, 500)...)
	opts := Options{Threshold: 0.8, Shingle: 1}
	for _, drop := range dropsOf(t, rows, nil, opts) {
		rows[drop.Text] = gap
	}
	if again := dropsOf(t, rows, nil, opts); len(again) > 0 {
		t.Errorf("a second run drops %v", again)
	}
}

func TestCrowdedBucketsAreOneGroup(t *testing.T) {
	const near, apart = 2 * crowd, 100
	rows := append(forms(near, 60, 1), forms(apart, 60, 20)...)
	clusters, unmatched, err := Clusters(t.Context(), corpusOf(rows), Options{Threshold: 0.8})
	if err != nil || unmatched != 0 || len(clusters) != 1 || len(clusters[0]) != near || clusters[0][near-1] != near-1 {
		t.Errorf("%d clusters, %d unmatched, %v", len(clusters), unmatched, err)
	}
}

// The work is counted in candidates, which are each compared once.
func TestAnIndexRulesOutTextsOfOneTemplate(t *testing.T) {
	const n = 1000
	for name, rows := range map[string][]string{
		"own words":    forms(n, 42, 7),
		"with copies":  withCopies(forms(n/2, 42, 7)),
		"common words": filled(n, 42, 9, commonWord),
		"rewritten":    rewritten(n, 7),
	} {
		j, err := newJoin(t.Context(), Options{Threshold: 0.8}, anyGroup, corpusOf(rows))
		if err != nil {
			t.Fatal(err)
		}
		if err := j.readSets(t.Context(), nil); err != nil {
			t.Fatal(err)
		}
		g := &j.groups[0]
		p := newPool(g, 0, uint32(len(g.members)), 1)
		x, err := j.newIndex(t.Context(), p)
		j.close()
		if err != nil {
			t.Fatal(err)
		}
		candidates := 0
		var scratch probe
		for asker := range uint32(len(g.members)) {
			candidates += len(x.candidates(&scratch, p.isClosed, asker, asker+1))
		}
		if len(g.members) < n/2 || candidates > 2*n {
			t.Errorf("%s: %d members have %d candidates", name, len(g.members), candidates)
		}
	}
}

func TestBadOptionsAndAnEmitsError(t *testing.T) {
	full := errors.New("full")
	emit := func(Pair) error { return full }
	for want, opts := range map[string]Options{"threshold is 0": {}, "threshold is 1.5": {Threshold: 1.5}, "-1 words": {Threshold: 1, Shingle: -1}, "full": {Threshold: 1}} {
		if err := Pairs(t.Context(), corpusOf([]string{"a", "a"}), opts, emit); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if drops := dropsOf(t, nil, corpusOf(nil), Options{Threshold: 0.1}); len(drops) > 0 {
		t.Errorf("no texts give %v", drops)
	}
}
