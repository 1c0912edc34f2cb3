package jaccard

import (
	"context"
	"iter"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/internal/parallel"
)

// A wave is askers whose matches the workers seek at once.
const waveAskers = 512

// runWave fills the first elements of found with what find returns for them, and returns their number.
// It stops early, but not before the first, once the hits are more than limit allows for so many askers.
func runWave(ctx context.Context, seekers []seeker, found [][]hit, limit func(askers int) int, find func(s *seeker, i int) ([]hit, error)) (int, error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var next, held atomic.Int64
	err := parallel.For(ctx, len(seekers), min(len(seekers), len(found)), func(worker, _ int) {
		for ctx.Err() == nil && held.Load() <= int64(limit(int(next.Load()))) {
			i := int(next.Add(1) - 1)
			if i >= len(found) {
				return
			}
			var err error
			found[i], err = find(&seekers[worker], i)
			if err != nil {
				fail(err)
			}
			held.Add(int64(len(found[i])))
		}
	})
	if err != nil {
		return 0, context.Cause(ctx)
	}
	return min(int(next.Load()), len(found)), nil
}

// A walk goes through a group one asker at a time, where each answer decides who asks next. With several
// seekers it answers the likely next askers ahead. Such an answer may have members that were closed since.
type walk struct {
	*pool
	seekers []seeker
	onward  bool // an asker seeks only among the members after it

	ahead  map[uint32][]hit
	askers []uint32
	found  [][]hit

	asked, reported int // for the progress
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
	w.seekers[0].advance(done - w.reported)
	w.reported = done
}

// walkGroups calls visit for each group, in any order and at the same time. The members of the last corpus are
// open. A group that is too large a share of the work for one worker has all of them.
func (j *join) walkGroups(ctx context.Context, visit func(ctx context.Context, w *walk) error) error {
	j.begin("comparing", len(j.members))
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	walkGroup := func(g *group, seekers []seeker) {
		w := walk{pool: newPool(g, g.firstFrom(j.split), uint32(len(g.members)), len(seekers)), seekers: seekers}
		if len(seekers) > 1 {
			w.ahead = map[uint32][]hit{}
			w.found = make([][]hit, 2, waveAskers)
		}
		if err := visit(ctx, &w); err != nil {
			fail(err)
		}
		w.sweep(seekers) // the seekers must not take its lists to another group
		w.report(len(g.members))
	}

	seekers := j.newSeekers()
	large := max(j.opts.tuning.largeGroup, len(j.members)/(4*len(seekers)))
	for i := range j.groups {
		if g := &j.groups[i]; len(g.members) >= large && ctx.Err() == nil {
			walkGroup(g, seekers)
		}
	}
	err := parallel.For(ctx, len(seekers), len(j.groups), func(worker, i int) {
		if g := &j.groups[i]; len(g.members) < large {
			walkGroup(g, seekers[worker:worker+1])
		}
	})
	if err != nil {
		return context.Cause(ctx)
	}
	return nil
}
