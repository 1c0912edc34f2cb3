package cosine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A filter is the work of one Dedupe. Mostly one join finds all pairs, and a walk through them decides. Where
// the pairs are too many, it decides the first half of the rows, drops all that match a kept row of that half, and
// then decides what is left. So rows that match each other are mostly dropped before their pairs are found.
//
// Package greedy bounds the pairs by scans around hubs instead. Among embeddings most rows are within twice the
// threshold's angle of a hub, and those scans of floats took several times as long as the joins here.
type filter struct {
	opts    *Options
	vectors heads.Vectors
	ids     []uint64      // or nil
	keepers []heads.Match // for each row, the best kept row before it that has been found
	links   []link
	perRow  int // the most links for each row of a join
	done    int // the progress reported so far
}

// A link is two rows that match.
type link struct {
	earlier, later uint32
	similarity     float64
}

const (
	linkBytes = 16
	// With usualLinks a row, finding them takes about as long as the build of their join.
	usualLinks, leastLinks = 32, 1
)

// A stretch is a part of the whole progress, which counts the rows.
type stretch struct{ from, to int }

func newFilter(in *input, ids []uint64, opts *Options) *filter {
	f := &filter{opts: opts, vectors: in.given, ids: ids, perRow: usualLinks}
	f.keepers = slices.Repeat([]heads.Match{{Similarity: math.Inf(-1)}}, in.given.Rows())
	if opts.MaxMemory > 0 {
		spare := (opts.MaxMemory - opts.memory(in.ids)) / int64(max(in.ids.Rows, 1))
		f.perRow = int(min(max(spare/linkBytes, leastLinks), usualLinks))
	}
	return f
}

func (f *filter) id(row uint32) uint64 {
	if f.ids == nil {
		return uint64(row)
	}
	return f.ids[row]
}

func (f *filter) isDropped(row uint32) bool { return f.keepers[row].Similarity >= -1 }

// offer tells a row of an earlier match that is kept.
func (f *filter) offer(l link) {
	match := heads.Match{ID: f.id(l.earlier), Similarity: l.similarity}
	if compareMatches(match, f.keepers[l.later]) < 0 {
		f.keepers[l.later] = match
	}
}

// decide takes ascending rows that match no kept row before the first. It returns those that it keeps, and
// gives the others their keepers.
func (f *filter) decide(ctx context.Context, rows []uint32, progress stretch) (kept []uint32, err error) {
	fits, err := f.findLinks(ctx, rows, progress)
	if err != nil {
		return nil, err
	}
	if fits {
		for _, l := range f.links {
			if !f.isDropped(l.earlier) {
				f.offer(l)
			}
		}
		kept, _ = f.split(rows)
		return kept, nil
	}

	half := len(rows) / 2
	middle := f.done + (progress.to-f.done)/2
	kept, err = f.decide(ctx, rows[:half], stretch{f.done, middle})
	if err != nil {
		return nil, err
	}
	if err := f.offerAll(ctx, kept, rows[half:]); err != nil {
		return nil, err
	}
	open, dropped := f.split(rows[half:])
	later, err := f.decide(ctx, open, stretch{middle, progress.to})
	if err != nil {
		return nil, err
	}
	return append(kept, later...), f.offerAll(ctx, later, dropped) // which may be more similar
}

// split returns those of some rows that have no keeper, and the others.
func (f *filter) split(rows []uint32) (open, dropped []uint32) {
	for _, row := range rows {
		if f.isDropped(row) {
			dropped = append(dropped, row)
		} else {
			open = append(open, row)
		}
	}
	return open, dropped
}

// findLinks makes f.links all pairs of some rows, in order of their later row, unless they are too many.
func (f *filter) findLinks(ctx context.Context, rows []uint32, progress stretch) (fits bool, err error) {
	if f.isDense(rows) {
		return false, nil
	}
	join, err := f.newJoin(ctx, rows)
	if err != nil {
		return false, err
	}
	join.Progress = func(done, total int) { f.report(progress, done, total) }
	most := int64(f.perRow) * int64(len(rows))
	f.links = f.links[:0]
	fits = true
	err = join.Pairs(ctx, func(p heads.Pair) bool {
		fits = int64(len(f.links)) < most
		if fits {
			f.links = append(f.links, link{rows[p.A], rows[p.B], p.Similarity})
		}
		return fits
	})
	if fits {
		slices.SortFunc(f.links, func(a, b link) int { return cmp.Compare(a.later, b.later) })
	}
	return fits, err
}

// isDense reports whether a sample shows that some rows have far too many pairs. That saves the build
// of a join that would be given up, and affects speed alone.
func (f *filter) isDense(rows []uint32) bool {
	// Among one pair for every sampleRatio rows, so many match if there are twice usualLinks a row.
	const sampleRatio = 8
	const enough = 4 * usualLinks / sampleRatio
	random := splitmix.New(uint64(len(rows)))
	matches := 0
	for range len(rows) / sampleRatio {
		a := int(rows[random.IntN(len(rows))])
		b := int(rows[random.IntN(len(rows))])
		if a != b && heads.Similarity(f.vectors.Row(a), f.vectors.Row(b)) >= f.opts.Threshold {
			matches++
		}
		if matches == enough {
			return true
		}
	}
	return false
}

// offerAll offers each of some kept rows to its later matches among others.
func (f *filter) offerAll(ctx context.Context, kept, others []uint32) error {
	if len(kept) == 0 || len(others) == 0 {
		return nil
	}
	join, err := f.newJoin(ctx, others)
	if err != nil {
		return err
	}
	indexed, err := f.vectorsOf(ctx, kept) // mostly the fewer
	if err != nil {
		return err
	}
	join.Others = &indexed
	return join.Pairs(ctx, func(p heads.Pair) bool {
		l := link{earlier: kept[p.B], later: others[p.A], similarity: p.Similarity}
		if l.earlier < l.later {
			f.offer(l)
		}
		return true
	})
}

func (f *filter) newJoin(ctx context.Context, rows []uint32) (*heads.Join, error) {
	vectors, err := f.vectorsOf(ctx, rows)
	return &heads.Join{Vectors: vectors, Threshold: f.opts.Threshold, Workers: rules.Workers(f.opts.Workers)}, err
}

// vectorsOf returns those of some ascending rows. It copies them only if there are gaps between them.
func (f *filter) vectorsOf(ctx context.Context, rows []uint32) (heads.Vectors, error) {
	if n := len(rows); n > 0 && int(rows[n-1]-rows[0]) == n-1 {
		run := f.vectors
		run.Values = run.Values[int(rows[0])*run.Stride:][:n*run.Stride]
		return run, nil
	}
	return gather(ctx, f.vectors, len(rows), func(i int) int { return int(rows[i]) }, rules.Workers(f.opts.Workers))
}

// report takes the progress of the join for a stretch. It leaves the very end to Dedupe.
func (f *filter) report(progress stretch, done, total int) {
	reached := progress.from + int(int64(progress.to-progress.from)*int64(done)/int64(max(total, 1)))
	f.done = max(f.done, min(reached, len(f.keepers)-1))
	if f.opts.Progress != nil {
		f.opts.Progress(f.done, len(f.keepers))
	}
}
