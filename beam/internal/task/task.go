// Package task finds the pairs among the rows that one task of a plan is sent.
//
// It sorts the rows into runs by their keys, and joins each run: a short one by comparing all
// its pairs, and a long one with package index. Keys that share a run cost comparisons and
// change nothing else, as a pair is passed on only if the task's mask owns it. So do rows of
// different runs, which are compared where that makes for longer calls to the kernels.
package task

import (
	"bytes"
	"cmp"
	"context"
	"iter"
	"math/bits"
	"sync"

	"github.com/coverlsh/coverlsh/beam/internal/block"
	"github.com/coverlsh/coverlsh/beam/internal/plan"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/kernels"
)

// A Found takes a pair. In a self-join a does not sort after b, and otherwise a is of the left set.
type Found func(a, b []byte, distance int) error

// A joiner runs one task at a time, in the same memory.
type joiner struct {
	tables  [2]table
	matches []kernels.Match
	xors    []uint64

	// These are of the task under way.
	plan                *plan.Plan
	mask, words, radius int
	left, right         *table // the same for rows that are paired with each other
	found               Found
}

// A runner may start many tasks at once, each in a DoFn of its own, and fresh memory costs more
// than the sort. So they share joiners, and take one only when their blocks have arrived.
var joiners = sync.Pool{New: func() any { return new(joiner) }}

// Run passes on each pair that a task owns, and returns the number of rows in its blocks.
func Run(ctx context.Context, p *plan.Plan, task int, blocks iter.Seq[[]byte], found Found) (rows int, err error) {
	var byRole [block.Roles][][]byte
	size := 0
	for b := range blocks {
		byRole[block.RoleOf(b)] = append(byRole[block.RoleOf(b)], b)
		size += len(b)
	}
	if size == 0 {
		return 0, nil
	}

	j, format := joiners.Get().(*joiner), block.For(p.Options.Bits)
	defer j.release()
	j.plan, j.mask, j.words, j.radius, j.found = p, p.MaskOf(task), format.Words(), min(p.Options.Radius, p.Options.Bits), found
	j.left, j.right = &j.tables[0], &j.tables[1]
	j.left.format, j.left.blocks, j.right.format, j.right.blocks = format, byRole[block.Left], format, byRole[block.Right]
	// A task has rows of Self alone, or none of Self.
	if self := byRole[block.Self]; self != nil {
		j.left.blocks, j.right = self, j.left
	}
	// More runs part more keys, and miss the cache more often.
	const rowsPerRun = 8
	runs := 1 << bits.Len(uint(int64(size)/(p.InputBytes/p.Codes)/rowsPerRun))
	j.left.sort(&p.Masks[j.mask], runs)
	if rows = len(j.left.places); j.right != j.left {
		j.right.sort(&p.Masks[j.mask], runs)
		rows += len(j.right.places)
	}
	return rows, j.join(ctx, runs)
}

// release gives the joiner back, with its own memory and none of the task's.
func (j *joiner) release() {
	j.tables[0].blocks, j.tables[1].blocks, j.plan, j.found = nil, nil, nil, nil
	joiners.Put(j)
}

// reach is a number of rows, a power of two, that cost little more to compare than a call does.
func (j *joiner) reach() int {
	const reachWords = 32
	return max(reachWords>>bits.Len(uint(j.words-1)), 1)
}

// join has neighbours find the pairs within one table whose rows are less than reach apart.
// All other pairs come from scan or index.
func (j *joiner) join(ctx context.Context, runs int) (err error) {
	if j.left == j.right {
		err = j.neighbours()
	}
	for run := 0; run < runs && err == nil; run++ {
		left, right := j.left.run(run), j.right.run(run)
		pairs := float64(left.len()) * float64(right.len())
		if j.left == j.right {
			pairs = (pairs - float64(left.len())) / 2
		}
		switch {
		case pairs == 0:
		case plan.WorthIndexing(pairs, j.words):
			err = j.index(ctx, left, right)
		default:
			err = cmp.Or(ctx.Err(), j.scan(left, right))
		}
	}
	return err
}

// neighbours compares the codes with themselves, moved by each number of rows below reach. That
// takes no call for a row, and leaves nothing to do in most runs.
func (j *joiner) neighbours() error {
	const cachedWords = 1024
	rows, tile, zero := len(j.left.places), max(cachedWords/j.words, 1), make([]uint64, j.words)
	for start := 0; start < rows; start += tile {
		for gap := 1; gap < min(j.reach(), rows-start); gap++ {
			end := min(start+tile, rows-gap)
			j.xors = resize(j.xors, (end-start)*j.words)
			kernels.Xor(j.xors, j.codes(j.left, span{start, end}), j.codes(j.left, span{start + gap, end + gap}))
			j.matches = kernels.Within(j.matches[:0], zero, j.xors, j.radius)
			for _, m := range j.matches {
				if err := j.offer(start+m.Row, start+m.Row+gap, m.Distance); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// scan reads on past the right run to a multiple of reach, since a kernel is quickest when its lengths repeat.
func (j *joiner) scan(left, right span) error {
	reach, matches := j.reach(), j.matches
	if j.left == j.right {
		left.end -= reach
	}
	for a := left.start; a < left.end; a++ {
		if j.left == j.right {
			right.start = a + reach
		}
		others := span{right.start, min(right.start+(right.len()+reach-1)&-reach, len(j.right.places))}
		matches = kernels.Within(matches[:0], j.codes(j.left, span{a, a + 1}), j.codes(j.right, others), j.radius)
		for _, m := range matches {
			if err := j.offer(a, right.start+m.Row, m.Distance); err != nil {
				return err
			}
		}
	}
	j.matches = matches
	return nil
}

func (j *joiner) index(ctx context.Context, left, right span) error {
	// The runner already keeps every core busy with a task.
	opts := index.Options{Bits: j.plan.Options.Bits, Radius: j.radius, Workers: 1}
	pairs := index.Pairs(ctx, j.codes(j.left, left), nil, opts)
	if j.left != j.right {
		pairs = index.Join(ctx, j.codes(j.left, left), nil, j.codes(j.right, right), nil, opts)
	}
	for pair, err := range pairs {
		if err == nil && (j.left != j.right || int(pair.B-pair.A) >= j.reach()) {
			err = j.offer(left.start+int(pair.A), right.start+int(pair.B), pair.Distance)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (j *joiner) codes(t *table, s span) []uint64 { return t.codes[s.start*j.words : s.end*j.words] }

// offer passes on two rows within the radius, unless another mask owns them.
func (j *joiner) offer(a, b, distance int) error {
	if j.plan.Owner(j.left.codes[a*j.words:], j.right.codes[b*j.words:]) != j.mask {
		return nil
	}
	idA, idB := j.left.id(a), j.right.id(b)
	if !j.plan.TwoSets && bytes.Compare(idA, idB) > 0 {
		idA, idB = idB, idA
	}
	return j.found(idA, idB, distance)
}
