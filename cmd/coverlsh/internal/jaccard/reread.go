package jaccard

import (
	"context"
	"errors"
	"sync/atomic"
)

var errChanged = errors.New("the input changed while it was being read")

// A finisher does all the work on a group, with one seeker.
type finisher func(g *group, seekers []seeker) error

// readSets is the second pass. It gives each member of a varied group its set.
//
// If finish is not nil, a group that is not large is finished as soon as its last text is read, and
// loses its sets again. So only those take room that wait for a later text.
func (j *join) readSets(ctx context.Context, finish finisher) error {
	j.store.start(j.heldBytes(), j.opts.Workers, j.opts.TempDir)
	var writers atomic.Int64
	newReader := func() *setReader {
		return &setReader{join: j, number: int(writers.Add(1)), finish: finish, seekers: []seeker{{join: j}}}
	}
	for i := range j.sources {
		if err := j.reread(ctx, &j.sources[i], newReader); err != nil {
			return err
		}
	}
	for i := range j.groups {
		g := &j.groups[i]
		if g.unread.Load() != 0 {
			return errChanged
		}
		j.shareSets(g)
	}
	return nil
}

// heldBytes returns the memory for sets.
func (j *join) heldBytes() int64 {
	// A fifth of the input leaves room for the rest within half of it. No shingle takes less than a byte of text.
	held := min(max(j.opts.tuning.heldBytes, j.textBytes/5), 8*j.textBytes)
	// As much again must be left for the comparing.
	for held > 0 && j.need(2*held) != nil {
		held /= 4
	}
	return held
}

// needsSet reports whether a text is an original whose group has another.
func (j *join) needsSet(text int) bool {
	if j.slots[text] == noSlot {
		return false
	}
	m := &j.members[j.slots[text]]
	return m.original == m.text && j.groups[m.group].isVaried
}

// shareSets gives each twin the set of its original.
func (j *join) shareSets(g *group) {
	for i := range g.members {
		m := &g.members[i]
		m.set = j.members[j.slots[m.original]].set
	}
}

func (j *join) reread(ctx context.Context, s *source, newReader func() *setReader) error {
	first := s.first
	for first < s.end && !j.needsSet(first) {
		first++
	}
	if first == s.end {
		return nil
	}
	wanted := func(row int) bool {
		text, ok := s.text(row)
		return ok && j.needsSet(text)
	}
	return s.Read(ctx, wanted, func() func(int, []byte) error {
		cutter := j.opts.newCutter()
		reader := newReader()
		return func(row int, content []byte) error {
			text, _ := s.text(row)
			return reader.take(uint32(text), cutter.Cut(content))
		}
	})
}

// A setReader is one goroutine of the second pass.
type setReader struct {
	*join
	number  int
	finish  finisher
	seekers []seeker
}

func (r *setReader) take(text uint32, shingles []uint64) (err error) {
	g, number := r.locate(text)
	m := &g.members[number]
	if digestOf(shingles) != m.digest {
		return errChanged
	}
	// To drop the repeats leaves the set in the table, where a comparison will want it.
	seeker := &r.seekers[0]
	set := seeker.table.distinct(shingles)
	seeker.held = m
	endsEarly := r.finish != nil && len(g.members) < r.opts.tuning.largeGroup

	// The last set of such a group can stay where it is.
	isStored := !endsEarly || g.unread.Load() > 1
	if isStored {
		m.set, err = r.store.add(set, r.number)
		if err != nil {
			return err
		}
	} else {
		m.set = setRef{words: set, size: uint32(len(set))}
	}
	if g.unread.Add(-1) > 0 || !endsEarly {
		return nil
	}

	r.shareSets(g)
	err = r.finish(g, r.seekers)
	g.isFinished = true
	for i := range g.members {
		other := &g.members[i]
		if other.original == other.text && (other != m || isStored) {
			r.store.release(other.set)
		}
		other.set = setRef{}
	}
	return err
}
