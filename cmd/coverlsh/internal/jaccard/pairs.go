package jaccard

import (
	"cmp"
	"context"
	"slices"
)

// A Pair is two texts that match.
type Pair struct {
	A, B       int
	Similarity float64
}

// Pairs calls emit for each pair with A < B, in order of A and then B, and stops at its error.
func Pairs(ctx context.Context, corpus Corpus, opts Options, emit func(Pair) error) error {
	j, err := newJoin(ctx, opts, anyGroup, corpus)
	if err != nil {
		return err
	}
	defer j.close()

	open := func(g *group) uint32 { return uint32(len(g.members)) }
	find := func(s *seeker, p *pool, asker uint32) ([]hit, error) { return s.matches(ctx, p, asker, asker+1) }
	return j.stream(ctx, open, find, emit)
}

// Search calls emit with each query as A and its matches in base as B, and stops at its error. Queries come in
// order, and their matches with the most similar first, and then in order. A positive k limits their number.
func Search(ctx context.Context, base, queries Corpus, k int, opts Options, emit func(Pair) error) error {
	j, err := newJoin(ctx, opts, func(before, last uint32) bool { return before > 0 && last > 0 }, base, queries)
	if err != nil {
		return err
	}
	defer j.close()

	open := func(g *group) uint32 {
		end := g.firstFrom(j.split)
		if k > 0 && !g.isVaried { // the first of equals are all that can be asked for
			return uint32(min(int(end), k))
		}
		return end
	}
	find := func(s *seeker, p *pool, asker uint32) ([]hit, error) {
		hits, err := s.matches(ctx, p, asker, 0)
		slices.SortStableFunc(hits, func(a, b hit) int { return cmp.Compare(b.similarity, a.similarity) })
		if 0 < k && k < len(hits) {
			hits = slices.Clone(hits[:k])
		}
		return hits, err
	}
	return j.stream(ctx, open, find, emit)
}

// stream has each member of the last corpus ask, and emits the hits in order of its text. Open says how many
// of a group's first members are sought.
func (j *join) stream(ctx context.Context, open func(*group) uint32, find func(s *seeker, p *pool, asker uint32) ([]hit, error), emit func(Pair) error) error {
	if err := j.readSets(ctx, nil); err != nil {
		return err
	}
	var askers []uint32 // texts
	for text := j.split; int(text) < len(j.slots); text++ {
		if j.slots[text] != noSlot {
			askers = append(askers, text)
		}
	}
	j.begin("comparing", len(askers))

	// A wave ends early at so many hits, so that a large cluster is streamed and not held.
	limit := func(int) int { return 1 << 16 }
	seekers := j.newSeekers()
	found := make([][]hit, waveAskers)
	pools := map[*group]*pool{} // each from its first asker to its last
	for len(askers) > 0 {
		wave := askers[:min(len(askers), waveAskers)]
		for _, text := range wave {
			if g, _ := j.locate(text); pools[g] == nil {
				pools[g] = newPool(g, 0, open(g), len(seekers))
			}
		}
		done, err := runWave(ctx, seekers, found[:len(wave)], limit, func(s *seeker, i int) ([]hit, error) {
			g, asker := j.locate(wave[i])
			return find(s, pools[g], asker)
		})
		if err != nil {
			return err
		}
		for i, text := range wave[:done] {
			g, asker := j.locate(text)
			for _, h := range found[i] {
				if err := emit(Pair{int(text - j.split), int(g.members[h.member].text), h.similarity}); err != nil {
					return err
				}
			}
			if int(asker) == len(g.members)-1 {
				delete(pools, g)
			}
		}
		clear(found)
		askers = askers[done:]
		j.advance(done)
	}
	return nil
}
