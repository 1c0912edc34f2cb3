package live

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/mapfile"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A merge builds one segment, with a plan of its own, from the live rows of some
// neighbouring pieces. It works on them as they were when it began, without the
// lock, and catches up with their deletions when it replaces them.
type merge[S Segment] struct {
	inputs    []Piece[S]
	file      *mapfile.Mapping // that the inputs lie in, entered until they are copied
	resources Resources
	cancel    context.CancelFunc
	deleted   []uint64 // ids since it began; guarded by the index's lock
}

// claim publishes a snapshot in which pieces lo up to hi belong to a new merge. If
// the tail is among them, it is sealed.
func (ix *Index[S]) claim(ctx context.Context, lo, hi int, resources Resources) (context.Context, *merge[S]) {
	next := ix.current.Load().fork()
	if hi > len(next.sealed) {
		ix.cancelGrowth()
		next.sealed = append(next.sealed, next.tail)
		next.tail = Piece[S]{}
		ix.tailDue = 0
	}
	m := &merge[S]{inputs: slices.Clone(next.sealed[lo:hi]), resources: resources}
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
func (ix *Index[S]) cancelMerges() {
	for _, m := range ix.merges {
		m.cancel()
	}
	ix.merges = nil
}

// run builds a claimed merge and installs the result. The segment that it returns lies in no file.
func (ix *Index[S]) run(ctx context.Context, m *merge[S]) (none S, _ error) {
	defer m.cancel()
	merged, err := ix.build(ctx, m)
	built := merged
	if err == nil {
		_ = ix.store(ctx, &merged) // if it stays in memory, the checkpoint tries again and reports why
	}

	ix.mu.Lock()
	defer ix.mu.Unlock()
	i := slices.Index(ix.merges, m)
	if i < 0 {
		ix.drop(merged)
		return none, rules.ErrClosed // or disowned by Compact, and then nobody is listening
	}
	ix.merges = slices.Delete(ix.merges, i, i+1)
	next := ix.current.Load().fork()
	lo := slices.IndexFunc(next.sealed, func(p Piece[S]) bool { return p.merge == m })
	hi := lo + len(m.inputs)
	if err != nil {
		for i := lo; i < hi; i++ {
			next.sealed[i].merge = nil
		}
		if errors.Is(err, rules.ErrDamaged) {
			ix.mergeError = err
		}
		ix.publish(next, true)
		return none, err
	}

	for _, id := range m.deleted {
		row, _ := built.ids.Find(id)
		merged.kill(row)
	}
	hadFile := slices.ContainsFunc(next.sealed[lo:hi], func(p Piece[S]) bool { return p.stored != nil })
	ix.replace(next, lo, hi, merged)
	if hadFile || merged.stored != nil || ix.needsFile(&merged) {
		ix.requestCheckpoint()
	}
	return built.Segment, nil
}

func (ix *Index[S]) build(ctx context.Context, m *merge[S]) (Piece[S], error) {
	rows, ids, err := ix.gather(ctx, m)
	if err != nil {
		return Piece[S]{}, err
	}
	filter := newIDFilter(ids.List)
	m.resources.Budget -= filter.bytes()
	segment, err := ix.kind.Build(ctx, rows, ids, m.resources)
	if err != nil {
		return Piece[S]{}, err
	}
	p := ix.frozenPiece(segment)
	p.filter = filter
	return p, nil
}

// gather copies the live rows of the inputs in order of id, and lets go of them.
func (ix *Index[S]) gather(ctx context.Context, m *merge[S]) ([]uint64, rules.IDs, error) {
	if m.file != nil {
		defer m.file.Leave(0)
	}
	for i := range m.inputs {
		if err := m.inputs[i].damage(); err != nil {
			return nil, rules.IDs{}, err
		}
	}
	words := ix.traits.Words
	n := liveRows(m.inputs)
	rows := memory.Make[uint64](n * words)[:0]
	list := make([]uint64, 0, n)
	for i := range m.inputs {
		p := &m.inputs[i]
		ix.eachRun(p, func(first int, run []uint64) bool {
			pending := 0 // the run's rows from this one on are still to be copied
			for row := range len(run) / words {
				if p.Dead(first + row) {
					rows = append(rows, run[pending*words:row*words]...)
					pending = row + 1
				} else {
					list = append(list, p.ID(first+row))
				}
			}
			rows = append(rows, run[pending*words:]...)
			return true
		})
	}
	ids, order, err := rules.SortIDs(ctx, list, n)
	if errors.Is(err, rules.ErrDuplicateID) { // only a file can repeat an id
		err = fmt.Errorf("%w: %w", format.ErrDamaged, err)
	}
	if order != nil {
		rows, err = rules.Gather(ctx, m.resources.Workers, rows, words, order)
	}
	return rows, ids, err
}

func liveRows[S Segment](pieces []Piece[S]) (n int) {
	for i := range pieces {
		n += pieces[i].live()
	}
	return n
}

// Compact merges all pieces into one frozen segment, unless there is only that and it has no dead rows.
// A durable index then writes a checkpoint.
func (ix *Index[S]) Compact(ctx context.Context) error {
	if err := ix.withCompacted(ctx, func(S) error { return nil }); err != nil || ix.durable == nil {
		return err
	}
	return ix.checkpoint(ctx)
}

// withCompacted compacts the index, and lends use a segment of all its rows as
// they were at one moment.
func (ix *Index[S]) withCompacted(ctx context.Context, use func(S) error) error {
	var h Hold[S]
	if err := ix.Enter(&h); err != nil {
		return err
	}
	if p := h.Piece(0); h.Pieces() == 1 && p.deaths == 0 && p.Frozen() {
		defer h.Leave()
		if err := p.damage(); err != nil {
			return err
		}
		return use(p.Segment)
	}
	h.Leave()
	s, err := ix.mergeAll(ctx)
	if err != nil {
		return err
	}
	return use(s)
}

func (ix *Index[S]) mergeAll(ctx context.Context) (none S, _ error) {
	select {
	case ix.compacting <- struct{}{}:
		defer func() { <-ix.compacting }()
	case <-ctx.Done():
		return none, ctx.Err()
	}
	ix.mu.Lock()
	s := ix.current.Load()
	if s == nil {
		ix.mu.Unlock()
		return none, rules.ErrClosed
	}
	ix.cancelMerges()
	ctx, m := ix.claim(ctx, 0, s.Pieces(), Resources{Budget: ix.kind.Budget(s.live), Workers: rules.Workers(ix.traits.Workers)})
	ix.mu.Unlock()
	return ix.run(ctx, m)
}
