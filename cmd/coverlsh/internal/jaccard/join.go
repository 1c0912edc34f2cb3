package jaccard

import (
	"context"
	"sync"
	"unsafe"
)

// A join is the groups of one or two corpora, with the sets of their members.
type join struct {
	opts      Options
	plan      plan
	bounds    bounds
	sources   []source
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
	digest   uint64
	set      setRef
}

const noSlot = ^uint32(0)

// A worth says whether a group can hold a match that is wanted, from its number of texts in the last corpus and before it.
type worth func(before, last uint32) bool

func anyGroup(_, _ uint32) bool { return true }

// newJoin makes the first pass, and the groups. The caller must close the join.
func newJoin(ctx context.Context, opts Options, isWorthwhile worth, corpora ...Corpus) (j *join, err error) {
	opts, err = opts.resolved()
	if err != nil {
		return nil, err
	}
	j = &join{opts: opts, plan: newPlan(opts.Threshold), bounds: newBounds(opts.Threshold)}
	all := &records{words: j.plan.recordWords()}
	j.sources = make([]source, len(corpora))
	for i, corpus := range corpora {
		j.split = uint32(all.count)
		j.sources[i], err = j.survey(ctx, corpus, all)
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
	for i := range j.members {
		m := &j.members[i]
		m.digest = all.at(int(m.text)).digest()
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
		if originals[text] == text {
			g.unread.Add(1)
		}
	}
	for i := range j.groups {
		g := &j.groups[i]
		g.isVaried = g.unread.Load() > 1
		if !g.isVaried {
			g.unread.Store(0)
		}
	}
	return nil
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
