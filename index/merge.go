package index

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/format"
	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/mapfile"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A merge builds one segment, with a plan of its own, from the live rows of some
// neighbouring pieces. It works on them as they were when it began, without the
// lock, and catches up with their deletions when it replaces them.
type merge struct {
	inputs  []piece
	file    *mapfile.Mapping // that the inputs lie in, entered until they are copied
	config  segment.Config
	cancel  context.CancelFunc
	deleted []uint64 // ids since it began; guarded by the index's lock
}

// claim publishes a snapshot in which pieces lo up to hi belong to a new merge. If
// the tail is among them, it is sealed.
func (ix *Index) claim(ctx context.Context, lo, hi int, config segment.Config) (context.Context, *merge) {
	next := ix.current.Load().fork()
	if hi > len(next.sealed) {
		ix.cancelGrowth()
		next.sealed = append(next.sealed, next.tail)
		next.tail = piece{}
		ix.tailDue = 0
	}
	m := &merge{inputs: slices.Clone(next.sealed[lo:hi]), config: config}
	ctx, m.cancel = context.WithCancel(ctx)
	if next.file != nil && next.file.Enter(0) {
		m.file = next.file
	}
	for i := lo; i < hi; i++ {
		next.sealed[i].merge = m
	}
	ix.merges = append(ix.merges, m)
	ix.current.Store(next)
	return ctx, m
}

// cancelMerges disowns the merges under way. The caller must give their pieces to
// another merge, or close the index.
func (ix *Index) cancelMerges() {
	for _, m := range ix.merges {
		m.cancel()
	}
	ix.merges = nil
}

// run builds a claimed merge and installs the result. The segment that it returns lies in no file.
func (ix *Index) run(ctx context.Context, m *merge) (*segment.Segment, error) {
	defer m.cancel()
	merged, err := m.build(ctx)
	built := merged.segment
	if err == nil {
		_ = ix.store(ctx, &merged) // if it stays in memory, the checkpoint tries again and reports why
	}

	ix.mu.Lock()
	defer ix.mu.Unlock()
	i := slices.Index(ix.merges, m)
	if i < 0 {
		ix.drop(merged)
		return nil, ErrClosed // or disowned by Compact, and then nobody is listening
	}
	ix.merges = slices.Delete(ix.merges, i, i+1)
	next := ix.current.Load().fork()
	lo := slices.IndexFunc(next.sealed, func(p piece) bool { return p.merge == m })
	hi := lo + len(m.inputs)
	if err != nil {
		for i := lo; i < hi; i++ {
			next.sealed[i].merge = nil
		}
		if errors.Is(err, ErrDamaged) {
			ix.mergeError = err
		}
		ix.publish(next, true)
		return nil, err
	}

	for _, id := range m.deleted {
		row, _ := built.IDs.Find(id)
		merged.kill(row)
	}
	hadFile := slices.ContainsFunc(next.sealed[lo:hi], func(p piece) bool { return p.stored != nil })
	ix.replace(next, lo, hi, merged)
	if hadFile || merged.stored != nil || ix.needsFile(&merged) {
		ix.requestCheckpoint()
	}
	return built, nil
}

func (m *merge) build(ctx context.Context) (piece, error) {
	codes, ids, err := m.gather(ctx)
	if err != nil {
		return piece{}, err
	}
	p := piece{filter: newIDFilter(ids.List), rows: ids.Rows}
	m.config.Budget -= p.filter.bytes()
	p.segment, err = segment.Build(ctx, codes, ids, m.config)
	if errors.Is(err, ErrTooLarge) { // the index has outgrown the caller's family
		m.config.Family = nil
		p.segment, err = segment.Build(ctx, codes, ids, m.config)
	}
	return p, err
}

// gather copies the live rows of the inputs in order of id, and lets go of them.
func (m *merge) gather(ctx context.Context) ([]uint64, rules.IDs, error) {
	if m.file != nil {
		defer m.file.Leave(0)
	}
	for i := range m.inputs {
		if err := m.inputs[i].damage(); err != nil {
			return nil, rules.IDs{}, err
		}
	}
	words, n := rules.Words(m.config.Bits), liveRows(m.inputs)
	codes, list := memory.Make[uint64](n * words)[:0], make([]uint64, 0, n)
	for i := range m.inputs {
		p := &m.inputs[i]
		from, kept := p.codes(), 0 // the rows from kept on are still to be copied
		for row := range p.rows {
			if p.dead(row) {
				codes, kept = append(codes, from[kept*words:row*words]...), row+1
			} else {
				list = append(list, p.id(row))
			}
		}
		codes = append(codes, from[kept*words:]...)
	}
	ids, order, err := rules.SortIDs(ctx, list, n)
	if errors.Is(err, ErrDuplicateID) { // only a file can repeat an id
		err = fmt.Errorf("%w: %w", format.ErrDamaged, err)
	}
	if order != nil {
		codes, err = rules.Gather(ctx, m.config.Workers, codes, words, order)
	}
	return codes, ids, err
}

func liveRows(pieces []piece) (n int) {
	for i := range pieces {
		n += pieces[i].live()
	}
	return n
}

// Compact rebuilds the index as Build would make it: one plan for all its codes,
// and no memory held for deleted ones. Queries and changes go on meanwhile. An
// index tidies itself as it changes, so call this only for the last bit of speed.
// One frozen segment without deletions or later codes is left as it is.
//
// A durable index then writes a checkpoint, which gives back the disk space too.
func (ix *Index) Compact(ctx context.Context) error {
	if err := ix.withCompacted(ctx, func(*segment.Segment) error { return nil }); err != nil || ix.durable == nil {
		return err
	}
	return ix.checkpoint(ctx)
}

// withCompacted compacts the index, and lends use a segment of all its codes as
// they were at one moment.
func (ix *Index) withCompacted(ctx context.Context, use func(*segment.Segment) error) error {
	r, err := ix.read()
	if err != nil {
		return err
	}
	if p := r.piece(0); r.pieces() == 1 && p.deaths == 0 && p.frozen() {
		defer r.release()
		if err := p.damage(); err != nil {
			return err
		}
		return use(p.segment)
	}
	r.release()
	s, err := ix.mergeAll(ctx)
	if err != nil {
		return err
	}
	return use(s)
}

func (ix *Index) mergeAll(ctx context.Context) (*segment.Segment, error) {
	select {
	case ix.compacting <- struct{}{}:
		defer func() { <-ix.compacting }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	ix.mu.Lock()
	s := ix.current.Load()
	if s == nil {
		ix.mu.Unlock()
		return nil, ErrClosed
	}
	ix.cancelMerges()
	ctx, m := ix.claim(ctx, 0, s.pieces(), ix.opts.config(ix.opts.budget(s.live)))
	ix.mu.Unlock()
	return ix.run(ctx, m)
}
