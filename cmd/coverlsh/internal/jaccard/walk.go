package jaccard

import (
	"context"
	"iter"

	"github.com/coverlsh/coverlsh/internal/parallel"
)

// A walk goes through a group one asker at a time, where each answer decides who asks next. With several
// seekers it answers the likely next askers ahead. Such an answer may have members that were closed since.
type walk struct {
	*pool
	seekers []seeker
	onward  bool // an asker seeks only among the members after it

	ahead  map[uint32][]hit
	askers []uint32
	found  [][]hit

	advance         func(members int) // tells of the progress, unless it is nil
	asked, reported int
}

// matches returns the hits of an asker. Likely yields members that may ask soon, the soonest first.
func (w *walk) matches(ctx context.Context, asker uint32, likely iter.Seq[uint32]) ([]hit, error) {
	w.asked++
	if w.asked%checkMembers == 0 {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		w.report(w.asked)
	}
	if len(w.seekers) == 1 {
		w.sweep(w.seekers)
		return w.seek(ctx, &w.seekers[0], asker)
	}
	if _, ok := w.ahead[asker]; !ok {
		if err := w.answerAhead(ctx, asker, likely); err != nil {
			return nil, err
		}
	}
	hits := w.ahead[asker]
	delete(w.ahead, asker)
	return hits, nil
}

func (w *walk) seek(ctx context.Context, s *seeker, asker uint32) ([]hit, error) {
	if w.onward {
		return s.matches(ctx, w.pool, asker, asker+1)
	}
	return s.matches(ctx, w.pool, asker, 0)
}

func (w *walk) answerAhead(ctx context.Context, asker uint32, likely iter.Seq[uint32]) error {
	w.sweep(w.seekers)
	w.askers = append(w.askers[:0], asker)
	looks := 0
	for m := range likely {
		if _, ok := w.ahead[m]; !ok && m != asker {
			w.askers = append(w.askers, m)
		}
		looks++
		if looks == len(w.found)-1 {
			break
		}
	}
	// Members of one family find the same hits, and all but the first in vain. So a wave goes on only while hits are few.
	const hitsPerAsker = 4
	limit := func(askers int) int { return hitsPerAsker * askers }
	done, err := runWave(ctx, w.seekers, w.found[:len(w.askers)], limit, func(s *seeker, i int) ([]hit, error) {
		return w.seek(ctx, s, w.askers[i])
	})
	for i, hits := range w.found[:done] {
		w.ahead[w.askers[i]] = hits
	}
	clear(w.found[:done])
	// The next wave may be twice as long, so that few askers are listed in vain.
	w.found = w.found[:min(2*done+len(w.seekers), cap(w.found))]
	return err
}

// following yields those of the next members from a given one on that pass a test.
func (w *walk) following(first uint32, passes func(m uint32) bool) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for m := first; int(m) < len(w.members) && m-first < 4*waveAskers; m++ {
			if passes(m) && !yield(m) {
				return
			}
		}
	}
}

// report tells that so many members of the group are done.
func (w *walk) report(done int) {
	if w.advance != nil {
		w.advance(done - w.reported)
		w.reported = done
	}
}

// walkGroups makes the second pass, and calls visit for each group, in any order and at the same time. The members
// of the last corpus are open. A group that is too large a share of the work for one worker has all of them.
func (j *join) walkGroups(ctx context.Context, visit func(ctx context.Context, w *walk) error) error {
	var advance func(members int) // nil while the corpus tells of its reading
	finish := func(g *group, seekers []seeker) error {
		w := walk{pool: newPool(g, g.firstFrom(j.split), uint32(len(g.members)), len(seekers)), seekers: seekers, advance: advance}
		if len(seekers) > 1 {
			w.ahead = map[uint32][]hit{}
			w.found = make([][]hit, 2, waveAskers)
		}
		err := visit(ctx, &w)
		w.sweep(seekers) // the seekers must not take its lists to another group
		w.report(len(g.members))
		return err
	}
	if err := j.readSets(ctx, finish); err != nil {
		return err
	}

	var rest []*group
	members := 0
	for i := range j.groups {
		if g := &j.groups[i]; !g.isFinished {
			rest = append(rest, g)
			members += len(g.members)
		}
	}
	j.begin("comparing", members)
	advance = j.advance

	seekers := j.newSeekers()
	large := max(j.opts.tuning.largeGroup, members/(4*len(seekers)))
	for _, g := range rest {
		if len(g.members) < large {
			continue
		}
		if err := finish(g, seekers); err != nil {
			return err
		}
	}
	shared, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	err := parallel.For(shared, len(seekers), len(rest), func(worker, i int) {
		if len(rest[i].members) >= large {
			return
		}
		if err := finish(rest[i], seekers[worker:worker+1]); err != nil {
			fail(err)
		}
	})
	if err != nil {
		return context.Cause(shared)
	}
	return nil
}
