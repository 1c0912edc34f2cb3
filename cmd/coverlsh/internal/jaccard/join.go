package jaccard

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"unsafe"
)

// A join is the groups of one or two corpora, with the sets of their members.
type join struct {
	opts      Options
	plan      plan
	bounds    bounds
	textBytes int64
	split     uint32 // the first text of the last corpus

	members []member // group by group
	groups  []group
	slots   []uint32 // for each text, its place in members, or noSlot
	store   store

	telling     sync.Mutex // held during Need and Progress
	step        string
	done, total int
}

// A member is a text in a group.
type member struct {
	text     uint32
	original uint32 // the first text with the same shingles
	group    uint32
	set      setRef
}

const noSlot = ^uint32(0)

// A worth says whether a group can hold a match that is wanted, from its number of texts in the last corpus and before it.
type worth func(before, last uint32) bool

func anyGroup(_, _ uint32) bool { return true }

// newJoin does all that comes before the comparing. The caller must close the join.
func newJoin(ctx context.Context, opts Options, isWorthwhile worth, corpora ...Corpus) (j *join, err error) {
	opts, err = opts.resolved()
	if err != nil {
		return nil, err
	}
	j = &join{opts: opts, plan: newPlan(opts.Threshold), bounds: newBounds(opts.Threshold)}
	all := &records{words: j.plan.recordWords()}
	sources := make([]source, len(corpora))
	for i, corpus := range corpora {
		j.split = uint32(all.count)
		sources[i], err = j.survey(ctx, corpus, all)
		if err != nil {
			return nil, err
		}
	}

	const textBytes = 32 // for originals, leaders and slots, and to sort the texts once
	if err := j.need(textBytes * int64(all.count)); err != nil {
		return nil, err
	}
	originals := findOriginals(all)
	leaders, err := j.link(ctx, all, originals)
	if err != nil {
		return nil, err
	}
	if err := j.gather(leaders, originals, isWorthwhile); err != nil {
		return nil, err
	}
	if err := j.readSets(ctx, sources, all); err != nil {
		j.close()
		return nil, err
	}
	return j, nil
}

func (j *join) close() { j.store.close() }

// gather makes the groups that have two or more texts and are worthwhile, in order of their first text.
func (j *join) gather(leaders leaders, originals []uint32, isWorthwhile worth) error {
	sizes := make([]struct{ before, last uint32 }, len(leaders))
	for text := range uint32(len(leaders)) {
		leaders[text] = leaders.first(text)
		if text < j.split {
			sizes[leaders[text]].before++
		} else {
			sizes[leaders[text]].last++
		}
	}
	sizeOf := func(first uint32) int {
		size := sizes[first]
		if size.before+size.last < 2 || !isWorthwhile(size.before, size.last) {
			return 0
		}
		return int(size.before + size.last)
	}
	var members, groups int
	for text := range uint32(len(leaders)) {
		members += sizeOf(text)
		groups += min(sizeOf(text), 1)
	}
	const resultBytes = 48 // for each member: its state in a group, and its part of a result
	err := j.need(int64(members)*int64(unsafe.Sizeof(member{})+resultBytes) + int64(groups)*int64(unsafe.Sizeof(group{})))
	if err != nil {
		return err
	}

	j.members = make([]member, members)
	j.groups = make([]group, 0, groups)
	j.slots = make([]uint32, len(leaders))
	free := 0
	for text := range uint32(len(leaders)) {
		first := leaders[text]
		if sizeOf(first) == 0 {
			j.slots[text] = noSlot
			continue
		}
		number := uint32(len(j.groups))
		if text == first {
			j.groups = append(j.groups, group{start: uint32(free), members: j.members[free:free]})
			free += sizeOf(first)
		} else {
			number = j.members[j.slots[first]].group
		}
		g := &j.groups[number]
		j.slots[text] = g.start + uint32(len(g.members))
		g.members = append(g.members, member{text: text, original: originals[text], group: number})
		g.isVaried = g.isVaried || originals[text] != first
	}
	return nil
}

var errChanged = errors.New("the input changed while it was being read")

// readSets is the second pass. It stores the set of each original whose group has another.
func (j *join) readSets(ctx context.Context, sources []source, all *records) error {
	// An eighth of the input is little beside a program that would hold it.
	j.store.start(max(j.opts.tuning.heldBytes, j.textBytes/8), j.opts.TempDir, j.need)
	for i := range sources {
		if err := j.readSetsOf(ctx, &sources[i], all); err != nil {
			return err
		}
	}
	for i := range j.members {
		m := &j.members[i]
		m.set = j.members[j.slots[m.original]].set
	}
	return nil
}

func (j *join) needsSet(text int) bool {
	if j.slots[text] == noSlot {
		return false
	}
	m := &j.members[j.slots[text]]
	return m.original == m.text && j.groups[m.group].isVaried
}

func (j *join) readSetsOf(ctx context.Context, s *source, all *records) error {
	var missing atomic.Int64
	for text := s.first; text < s.end; text++ {
		if j.needsSet(text) {
			missing.Add(1)
		}
	}
	if missing.Load() == 0 {
		return nil
	}
	wanted := func(row int) bool {
		text, ok := s.text(row)
		return ok && j.needsSet(text)
	}
	err := s.Read(ctx, wanted, func() func(int, []byte) error {
		cutter := j.opts.newCutter()
		writer := j.store.newWriter()
		var table setTable
		return func(row int, content []byte) (err error) {
			text, _ := s.text(row)
			shingles := cutter.Cut(content)
			if digestOf(shingles) != all.at(text).digest() {
				return errChanged
			}
			missing.Add(-1)
			j.members[j.slots[text]].set, err = writer.add(table.distinct(shingles))
			return err
		}
	})
	if err == nil && missing.Load() != 0 {
		return errChanged
	}
	return err
}

// locate returns the group of a text that has one, and its number there.
func (j *join) locate(text uint32) (*group, uint32) {
	slot := j.slots[text]
	g := &j.groups[j.members[slot].group]
	return g, slot - g.start
}

func (j *join) need(bytes int64) error {
	if j.opts.Need == nil {
		return nil
	}
	j.telling.Lock()
	defer j.telling.Unlock()
	return j.opts.Need(bytes)
}

// begin starts a step of so many parts.
func (j *join) begin(step string, total int) {
	j.step = step
	j.done = 0
	j.total = total
	j.advance(0)
}

func (j *join) advance(parts int) {
	if j.opts.Progress == nil {
		return
	}
	j.telling.Lock()
	defer j.telling.Unlock()
	j.done += parts
	j.opts.Progress(j.step, j.done, j.total)
}
