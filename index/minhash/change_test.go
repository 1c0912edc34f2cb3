package minhash

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// naiveWithin returns the signatures that reach the threshold and share a band of the plan with the query.
func naiveWithin(held map[uint64]Signature, query Signature, threshold float64, plan Plan) (matches []Match) {
	for id, s := range held {
		equal := 0
		for i, value := range query.values() {
			if value == s.words[i] {
				equal++
			}
		}
		similarity := float64(equal) / float64(len(query.values()))
		if similarity < threshold {
			continue
		}
		found := plan.Scan
		for first := 0; first < plan.Tables*plan.Hashes; first += plan.Hashes {
			found = found || slices.Equal(s.words[first:first+plan.Hashes], query.words[first:first+plan.Hashes])
		}
		if found {
			matches = append(matches, Match{id, similarity})
		}
	}
	slices.SortFunc(matches, func(a, b Match) int {
		return cmp.Or(cmp.Compare(b.Similarity, a.Similarity), cmp.Compare(a.ID, b.ID))
	})
	return matches
}

// altered returns a copy of a signature that differs in so many random components.
func altered(random *rand.Rand, s Signature, differing int) Signature {
	s.words = slices.Clone(s.words)
	for _, i := range random.Perm(len(s.values()))[:differing] {
		s.words[i] ^= 1 + random.Uint32N(math.MaxUint32)
	}
	return s
}

func succeed(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// settle waits for the background work of an index.
func settle(ix *Index) {
	for ix.life.Usage().Merging {
		time.Sleep(time.Millisecond)
	}
}

func TestChangesAgainstANaiveIndex(t *testing.T) {
	const size = 21
	hasher := must(NewHasher(Params{Size: size}))
	start := []Signature{hasher.Hashes([]uint64{0})}
	backendtest.Each(t, func(t *testing.T) {
		for name, opts := range map[string]Options{
			"misses":    {Threshold: 0.7, Recall: 0.5},
			"no misses": {Threshold: 0.7, Recall: 1},
			"cramped":   {Threshold: 0.7, MaxMemory: 100 << 10},
			"scan":      {Threshold: 0.7, MaxMemory: 4 * size},
		} {
			t.Run(name, func(t *testing.T) {
				ix := must(Build(t.Context(), start, nil, opts))
				defer ix.life.Discard()
				if ix.Plan().Scan != (name == "scan") {
					t.Fatalf("the plan is %v", ix.Plan())
				}
				changeAtRandom(t, ix, hasher, map[uint64]Signature{0: start[0]}, opts.Threshold)
			})
		}
	})
}

// changeAtRandom draws signatures from families, with many ties, and checks queries and AddIfNew on the way.
func changeAtRandom(t *testing.T, ix *Index, hasher *Hasher, held map[uint64]Signature, threshold float64) {
	const changes, families, checkEvery = 6000, 300, 41
	plan := ix.Plan()
	random := rand.New(rand.NewPCG(25, 1))
	for step := range changes {
		id := random.Uint64N(changes)
		s := altered(random, hasher.Hashes([]uint64{random.Uint64N(families)}), random.IntN(7))
		switch {
		case step%checkEvery == 0:
			want := naiveWithin(held, s, threshold, plan)
			if got := must(ix.Within(make([]Match, 1), s)); !slices.Equal(got[1:], want) || must(ix.Explain(s)).Matches != len(want) {
				t.Fatalf("step %d: found %v, want %v", step, got[1:], want)
			}
			id = uint64(changes + step)
			isNew := len(want) == 0
			if isNew {
				want = []Match{{id, 1}}
				held[id] = s
			}
			if match, added, err := ix.AddIfNew(id, s); match != want[0] || added != isNew || err != nil {
				t.Fatalf("step %d: AddIfNew gave %v, %v, %v, want %v", step, match, added, err, want[0])
			}
		case step == changes/2:
			succeed(t, ix.Compact(t.Context()))
		case random.IntN(4) == 0:
			ix.Delete(id)
			delete(held, id)
		default:
			succeed(t, ix.Put(id, s))
			held[id] = s
		}
	}
}

// Each query differs from a signature in as many components as the threshold allows.
func TestRecallAtEverySize(t *testing.T) {
	const size, differing, queries = 50, 10, 1000
	opts := Options{Threshold: 0.8, Params: Params{Size: size}}
	hasher := must(NewHasher(opts.Params))
	rows := 100_000
	if testing.Short() {
		rows = 10_000
	}
	for name, ix := range map[string]*Index{
		"empty": must(Build(t.Context(), nil, nil, opts)),
		"built": must(Build(t.Context(), []Signature{hasher.Hashes([]uint64{0})}, nil, opts)),
	} {
		random := rand.New(rand.NewPCG(25, 2))
		for n := 1; n <= rows; n += n/2 + 1 {
			for id := uint64(ix.Len()); id < uint64(n); id++ {
				succeed(t, ix.Add(id, hasher.Hashes([]uint64{id})))
			}
			found := 0
			for range queries {
				query := altered(random, hasher.Hashes([]uint64{random.Uint64N(uint64(n))}), differing)
				found += len(must(ix.Within(nil, query)))
			}
			const asked = 0.9
			if found < asked*queries || ix.Plan().Recall < asked {
				t.Errorf("%s, with %d signatures: %d of %d from %v", name, n, found, queries, ix.Plan())
			}
		}
		ix.life.Discard()
	}
}

func TestQueriesDuringAGrowth(t *testing.T) {
	opts := Options{Threshold: 0.5, Params: Params{Size: 8}}
	hasher := must(NewHasher(opts.Params))
	ix := must(Build(t.Context(), nil, nil, opts))
	defer ix.life.Discard()
	var rows uint64
	for range 2 {
		release, err := ix.life.Probe().StopMidGrowth(func() (uint64, []uint64) {
			row := make([]uint64, ix.kind.words())
			pack(row, hasher.Hashes([]uint64{rows}).values())
			rows++
			return rows - 1, row
		})
		for id := range rows {
			if got := must(ix.Within(nil, hasher.Hashes([]uint64{id}))); !slices.Equal(got, []Match{{id, 1}}) {
				t.Errorf("id %d of %d finds %v", id, rows, got)
				break
			}
		}
		release()
		succeed(t, err)
		settle(ix)
	}
}

// Copies must end up in frozen tables, where AddIfNew stops at the first.
func TestManyCopies(t *testing.T) {
	const copies = 50_000
	opts := Options{Threshold: 0.7, Params: Params{Size: 16}}
	s := must(NewHasher(opts.Params)).Hashes([]uint64{1})
	ix := must(Build(t.Context(), nil, nil, opts))
	defer ix.life.Discard()
	for id := range uint64(copies) {
		succeed(t, ix.Add(copies-id, s))
	}
	settle(ix)
	ix.Delete(1)
	if match, added, err := ix.AddIfNew(0, s); match != (Match{2, 1}) || added || err != nil {
		t.Errorf("AddIfNew gave %v, %v, %v", match, added, err)
	}
	if found := len(must(ix.Within(nil, s))); found != copies-1 {
		t.Errorf("a query found %d copies", found)
	}
	q := ix.kind.newSearch()
	succeed(t, ix.begin(q, s))
	defer q.Leave()
	compared := 0
	for i := q.First(); i < q.Pieces(); i++ {
		compared += len(q.hitsIn(q.Piece(i), bestHit))
	}
	if compared > copies/10 {
		t.Errorf("a search for the best match compared %d copies", compared)
	}
}

// AddIfNew stops at the first copy in a frozen segment, so every back end must meet them in order of id.
func TestTheLowestCopyIsTheMatch(t *testing.T) {
	const rows, deletions = 30_000, 70
	hasher := must(NewHasher(Params{Size: 16}))
	original := hasher.Hashes([]uint64{1})
	random := rand.New(rand.NewPCG(25, 3))
	var signatures []Signature
	var copies []uint64
	for id := range uint64(rows) {
		differing := random.IntN(3)
		signatures = append(signatures, altered(random, original, differing))
		if differing == 0 {
			copies = append(copies, id)
		}
	}
	backendtest.Each(t, func(t *testing.T) {
		for _, workers := range []int{1, 3} {
			ix := must(Build(t.Context(), signatures, nil, Options{Threshold: 0.7, Workers: workers}))
			for _, id := range copies[:deletions] {
				if match, added, err := ix.AddIfNew(rows, original); match != (Match{id, 1}) || added || err != nil {
					t.Fatalf("AddIfNew gave %v, %v, %v, want id %d", match, added, err, id)
				}
				ix.Delete(id)
			}
			ix.life.Discard()
		}
	})
}

// A tail that cannot be frozen in time takes copies until their bucket gives up.
func TestATailWhoseBucketGivesUpIsScanned(t *testing.T) {
	const copies = 1_200_000
	if testing.Short() {
		t.Skip("it takes over a million rows")
	}
	k := &kind{scheme: scheme{params: Params{Size: 2}, limit: 1, bands: 1, bandSize: 1}}
	tail := k.NewTail(copies+1, copies+1)
	for row := range copies {
		pack(tail.rows[row:row+1], []uint32{7, 8})
	}
	pack(tail.rows[copies:], []uint32{6, 8}) // similar enough, but in no band
	k.Insert(tail, 0, copies+1)

	p := live.Piece[*segment]{Segment: tail}
	p.Rows = copies + 1
	q := k.newSearch()
	q.aim(Signature{&k.params, []uint32{7, 8}})
	if hits := len(q.hitsIn(&p, allHits)); hits != copies || q.gatherer.Scanned != p.Rows || !k.Crowded(tail) {
		t.Errorf("%d hits, from %+v", hits, q.gatherer.Stats)
	}
}

func TestDedupe(t *testing.T) {
	signatures, ids := families(must(NewHasher(Params{Size: 64, Method: ProbMinHash})), 400)
	opts := Options{Threshold: 0.7, Recall: 1}
	kept := map[uint64]Signature{}
	var want []Pair
	for i, s := range signatures {
		if matches := naiveWithin(kept, s, opts.Threshold, Plan{Scan: true}); len(matches) > 0 {
			want = append(want, Pair{matches[0].ID, ids[i], matches[0].Similarity})
		} else {
			kept[ids[i]] = s
		}
	}
	if got := must(Dedupe(t.Context(), signatures, ids, opts)); len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := must(Dedupe(t.Context(), nil, nil, opts)); got != nil {
		t.Errorf("no signatures gave %v", got)
	}
	twins := []Signature{signatures[0], signatures[0]}
	if _, err := Dedupe(t.Context(), twins, []uint64{1, 1}, opts); !errors.Is(err, ErrDuplicateID) {
		t.Errorf("a repeated id gave %v", err)
	}
	if _, err := Dedupe(t.Context(), []Signature{{}}, nil, opts); !errors.Is(err, ErrValue) {
		t.Errorf("the zero Signature gave %v", err)
	}
}

func TestOtherParamsAreRefusedByName(t *testing.T) {
	opts := Options{Threshold: 0.8, Params: Params{Seed: 5}}
	ix := must(Build(t.Context(), nil, nil, opts))
	for both, params := range map[string]Params{
		"256 and 64":                {Size: 64, Seed: 5},
		"5 and 6":                   {Seed: 6},
		"Classical and ProbMinHash": {Method: ProbMinHash, Seed: 5},
	} {
		s := must(NewHasher(params)).Hashes(nil)
		_, withinErr := ix.Within(nil, s)
		_, _, addIfNewErr := ix.AddIfNew(1, s)
		_, buildErr := Build(t.Context(), []Signature{s}, nil, opts)
		_, dedupeErr := Dedupe(t.Context(), []Signature{s}, nil, opts)
		for i, err := range []error{withinErr, addIfNewErr, buildErr, dedupeErr, ix.Add(1, s), ix.Put(1, s)} {
			if !errors.Is(err, ErrMismatch) || !strings.Contains(fmt.Sprint(err), both) {
				t.Errorf("call %d with %+v gave %v", i, params, err)
			}
		}
	}
	if err := ix.Add(1, Signature{}); !errors.Is(err, ErrValue) {
		t.Errorf("the zero Signature gave %v", err)
	}
	if _, err := Build(t.Context(), nil, nil, Options{Threshold: 1, Params: Params{Size: -1}}); !errors.Is(err, ErrOptions) {
		t.Errorf("a negative size gave %v", err)
	}
}

func TestAnEmptyIndexWithoutParamsAnswersAnyQuery(t *testing.T) {
	ix := must(Build(t.Context(), nil, nil, Options{Threshold: 0.8}))
	other := must(NewHasher(Params{Size: 8})).Hashes(nil)
	if len(must(ix.Within(nil, other))) != 0 || must(ix.Explain(other)) != (Stats{}) {
		t.Error("an empty index has matches, or works for a query")
	}
	succeed(t, ix.Add(1, must(NewHasher(Params{})).Hashes(nil)))
	if _, err := ix.Within(nil, other); !errors.Is(err, ErrMismatch) {
		t.Errorf("once it has a signature, other Params gave %v", err)
	}
}

func TestAllOfProbMinHashLacksOnlyTheTimes(t *testing.T) {
	s := must(NewHasher(Params{Size: 9, Method: ProbMinHash})).Hashes(span(0, 20))
	var got []Signature
	for _, held := range must(Build(t.Context(), []Signature{s}, nil, Options{Threshold: 1})).All() {
		got = append(got, held)
	}
	if len(got) != 1 || must(got[0].Similarity(s)) != 1 {
		t.Fatalf("All gave %v", got)
	}
	if matches := must(must(Build(t.Context(), got, nil, Options{Threshold: 1})).Within(nil, s)); !slices.Equal(matches, []Match{{0, 1}}) {
		t.Errorf("an index of it finds %v", matches)
	}
	_, mergeErr := s.Merge(got[0])
	_, reverseErr := got[0].Merge(s)
	_, encodeErr := got[0].MarshalBinary()
	for i, err := range []error{mergeErr, reverseErr, encodeErr} {
		if !errors.Is(err, ErrValue) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
}

func TestTextsWithoutWordsAreNoCopies(t *testing.T) {
	hasher := must(NewHasher(Params{}))
	var signatures []Signature
	for _, text := range []string{"🎉", "some words", "😀", "", "Some words!"} {
		signatures = append(signatures, must(hasher.Text(text, 3)))
	}
	dropped := must(Dedupe(t.Context(), signatures, nil, Options{Threshold: 0.8}))
	if want := []Pair{{A: 1, B: 4, Similarity: 1}}; !slices.Equal(dropped, want) {
		t.Errorf("Dedupe dropped %v, want %v", dropped, want)
	}
}
