package index_test

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cover"
)

// A set is test data, and the naive reference for it.
type set struct {
	bits, words int
	codes, ids  []uint64
	rng         *rand.Rand
}

func newSet(bits int, seed uint64) *set {
	return &set{bits: bits, words: (bits + 63) / 64, rng: rand.New(rand.NewPCG(seed, uint64(bits)))}
}

func (s *set) len() int              { return len(s.ids) }
func (s *set) code(row int) []uint64 { return s.codes[row*s.words : (row+1)*s.words] }

// add gives the code an id out of order, half of them at or above 2^63.
func (s *set) add(code []uint64) {
	s.codes, s.ids = append(s.codes, code...), append(s.ids, uint64(s.len()+1)*0x9e3779b97f4a7c15)
}

func (s *set) random() []uint64 {
	code := make([]uint64, s.words)
	for i := range code {
		code[i] = s.rng.Uint64()
	}
	code[s.words-1] &= ^uint64(0) >> (64*s.words - s.bits)
	return code
}

// near returns a code at exactly the given distance, or as far as there is.
func (s *set) near(code []uint64, distance int) []uint64 {
	other := slices.Clone(code)
	for left := min(max(distance, 0), s.bits); left > 0; {
		if bit := s.rng.IntN(s.bits); (other[bit/64]^code[bit/64])>>(bit%64)&1 == 0 {
			other[bit/64] ^= 1 << (bit % 64)
			left--
		}
	}
	return other
}

func (s *set) member() []uint64 { return s.code(s.rng.IntN(s.len())) }

// fill adds codes until there are n. One in eight is near or equal to an earlier one.
func (s *set) fill(n, radius int, fresh func() []uint64) *set {
	for s.len() < n {
		if s.len() > 0 && s.rng.IntN(8) == 0 {
			s.add(s.near(s.member(), s.rng.IntN(radius+3)-1))
		} else {
			s.add(fresh())
		}
	}
	return s
}

func mixed(bits, n, radius int) *set {
	s := newSet(bits, uint64(n))
	return s.fill(n, radius, s.random)
}

// query is mostly at the edge of the radius from a member.
func (s *set) query(radius int) []uint64 {
	if s.len() == 0 || s.rng.IntN(10) == 0 {
		return s.random()
	}
	return s.near(s.member(), radius+[]int{-radius, -1, 0, 0, 0, 0, 1}[s.rng.IntN(7)])
}

func distance(a, b []uint64) (d int) {
	for i := range a {
		d += bits.OnesCount64(a[i] ^ b[i])
	}
	return d
}

func sortMatches(matches []index.Match) []index.Match {
	sort.Slice(matches, func(i, j int) bool {
		a, b := matches[i], matches[j]
		return a.Distance < b.Distance || (a.Distance == b.Distance && a.ID < b.ID)
	})
	return matches
}

func (s *set) within(query []uint64, radius int, keep func(uint64) bool) (matches []index.Match) {
	for row, id := range s.ids {
		if d := distance(query, s.code(row)); d <= radius && (keep == nil || keep(id)) {
			matches = append(matches, index.Match{ID: id, Distance: d})
		}
	}
	return sortMatches(matches)
}

func (s *set) nearest(query []uint64, k int, keep func(uint64) bool) []index.Match {
	counts := make([]int, s.bits+1)
	for row, id := range s.ids {
		if keep == nil || keep(id) {
			counts[distance(query, s.code(row))]++
		}
	}
	radius := 0
	for seen := counts[0]; seen < k && radius < s.bits; seen += counts[radius] {
		radius++
	}
	matches := s.within(query, radius, keep)
	return matches[:min(k, len(matches))]
}

func (s *set) build(t testing.TB, opts index.Options) *index.Index {
	t.Helper()
	opts.Bits = s.bits
	ix, err := index.Build(t.Context(), s.codes, s.ids, opts)
	if err != nil {
		t.Fatal(err)
	}
	closeLater(t, ix)
	return ix
}

// closeLater also waits for the index's merges, which must not see the next test change the back end.
func closeLater(t testing.TB, ix *index.Index) {
	t.Cleanup(func() {
		for ix.Usage().Merging {
			time.Sleep(time.Millisecond)
		}
		_ = ix.Close()
	})
}

func family(t testing.TB, p cover.Params) *cover.Family {
	t.Helper()
	f, err := cover.New(p)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func same(t testing.TB, what string, got []index.Match, err error, want []index.Match) {
	t.Helper()
	if err != nil || !slices.Equal(got, want) {
		t.Fatalf("%s: got %d matches, starting %v, and error %v; want %d, starting %v",
			what, len(got), got[:min(len(got), 5)], err, len(want), want[:min(len(want), 5)])
	}
}

func oddID(id uint64) bool { return id%2 == 1 }

// check compares every kind of query with the reference, with and without a filter.
func (s *set) check(t testing.TB, ix *index.Index, radius, queries int) {
	t.Helper()
	if ix.Len() != s.len() {
		t.Fatalf("Len is %d, want %d", ix.Len(), s.len())
	}
	for _, keep := range []func(uint64) bool{nil, oddID} {
		view, k := ix.Where(keep), []int{1, 1, 2, 10}[s.rng.IntN(4)]
		var batch []uint64
		var within, nearest [][]index.Match
		for i := range queries {
			query := s.query(radius)
			batch, within, nearest = append(batch, query...), append(within, s.within(query, radius, keep)), append(nearest, s.nearest(query, k, keep))
			got, err := view.Within(nil, query, radius)
			same(t, "Within", got, err, within[i])
			got, err = view.Nearest(got[:0], query, k)
			same(t, "Nearest", got, err, nearest[i])

			match, found, err := view.Any(query, radius, 1.5)
			row := slices.Index(s.ids, match.ID)
			if err != nil || (!found && len(within[i]) > 0) || (found && (row < 0 || (keep != nil && !keep(match.ID)) ||
				match.Distance != distance(query, s.code(row)) || 2*match.Distance > 3*radius)) {
				t.Fatalf("Any at radius %d: got %v, %v, %v with %d matches within it", radius, match, found, err, len(within[i]))
			}
		}
		lists, err := view.WithinBatch(t.Context(), nil, batch, radius)
		for i, want := range within {
			same(t, "WithinBatch", lists[i], err, want)
		}
		lists, err = view.NearestBatch(t.Context(), lists, batch, k)
		for i, want := range nearest {
			same(t, "NearestBatch", lists[i], err, want)
		}
	}
}

// usesTables fails unless some query is answered without a scan.
func (s *set) usesTables(t testing.TB, ix *index.Index, radius int) {
	t.Helper()
	for range 20 {
		if stats, err := ix.Explain(s.query(radius), radius); err == nil && stats.Probes > 0 && stats.Scanned == 0 {
			return
		}
	}
	t.Fatalf("every query at radius %d scans, under the plan %v", radius, ix.Plan())
}

// scaled returns n, or a fraction of it in a short run.
func scaled(n int) int {
	if testing.Short() {
		return max(n/5, 1)
	}
	return n
}
