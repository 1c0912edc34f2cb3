// Package task finds the pairs among the rows that one task of a plan is sent.
//
// It sorts the rows into runs by their keys, and joins each run: a short one by comparing all
// its pairs, and a long one with package index. Keys that share a run cost comparisons and
// change nothing else, as a pair is passed on only if the task's mask owns it.
package task

import (
	"bytes"
	"cmp"
	"context"
	"iter"
	"math/bits"

	"github.com/coverlsh/coverlsh/beam/internal/block"
	"github.com/coverlsh/coverlsh/beam/internal/plan"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/kernels"
)

// A Found takes a pair. In a self-join a does not sort after b, and otherwise a is of the left set.
type Found func(a, b []byte, distance int) error

// A Joiner runs one task at a time, in the same memory. Its zero value is ready.
type Joiner struct {
	tables  [block.Roles]table
	matches []kernels.Match

	// These are of the task under way.
	plan                *plan.Plan
	mask, words, radius int
	left, right         *table // the same for rows that are paired with each other
	found               Found
}

// Run passes on each pair that a task owns, and returns the number of rows in its blocks.
func (j *Joiner) Run(ctx context.Context, p *plan.Plan, task int, blocks iter.Seq[[]byte], found Found) (rows int, err error) {
	format := block.For(p.Options.Bits)
	j.plan, j.mask, j.words, j.radius, j.found = p, p.MaskOf(task), format.Words(), min(p.Options.Radius, p.Options.Bits), found
	for role := range j.tables {
		j.tables[role].format = format
		defer j.tables[role].release()
	}
	for b := range blocks {
		rows += j.tables[block.RoleOf(b)].add(b, &p.Masks[j.mask])
	}
	// More runs part more keys, and miss the cache more often.
	const rowsPerRun = 8
	runs := 1 << bits.Len(uint(rows/rowsPerRun))
	if err := j.join(ctx, block.Self, block.Self, runs); err != nil {
		return rows, err
	}
	return rows, j.join(ctx, block.Left, block.Right, runs)
}

func (j *Joiner) join(ctx context.Context, leftRole, rightRole block.Role, runs int) (err error) {
	j.left, j.right = &j.tables[leftRole], &j.tables[rightRole]
	if len(j.left.keys) == 0 || len(j.right.keys) == 0 {
		return nil
	}
	if j.left.sort(runs); j.right != j.left {
		j.right.sort(runs)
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

func (j *Joiner) scan(left, right span) error {
	// Up to here, a plain loop is done before a kernel has started.
	const fewWords = 16
	for a := left.start; a < left.end; a++ {
		if j.left == j.right {
			right.start = a + 1
		}
		code, others := j.codes(j.left, span{a, a + 1}), j.codes(j.right, right)
		matches := j.matches[:0]
		if j.words == 1 && len(others) <= fewWords {
			for row, other := range others {
				if distance := bits.OnesCount64(code[0] ^ other); distance <= j.radius {
					matches = append(matches, kernels.Match{Row: row, Distance: distance})
				}
			}
		} else {
			matches = kernels.Within(matches, code, others, j.radius)
		}
		j.matches = matches
		for _, m := range matches {
			if err := j.offer(a, right.start+m.Row, m.Distance); err != nil {
				return err
			}
		}
	}
	return nil
}

func (j *Joiner) index(ctx context.Context, left, right span) error {
	// The runner already keeps every core busy with a task.
	opts := index.Options{Bits: j.plan.Options.Bits, Radius: j.radius, Workers: 1}
	pairs := index.Pairs(ctx, j.codes(j.left, left), nil, opts)
	if j.left != j.right {
		pairs = index.Join(ctx, j.codes(j.left, left), nil, j.codes(j.right, right), nil, opts)
	}
	for pair, err := range pairs {
		if err == nil {
			err = j.offer(left.start+int(pair.A), right.start+int(pair.B), pair.Distance)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (j *Joiner) codes(t *table, s span) []uint64 { return t.codes[s.start*j.words : s.end*j.words] }

// offer passes on two rows within the radius, unless another mask owns them.
func (j *Joiner) offer(a, b, distance int) error {
	if j.plan.Owner(j.left.codes[a*j.words:], j.right.codes[b*j.words:]) != j.mask {
		return nil
	}
	idA, idB := j.left.id(a), j.right.id(b)
	if !j.plan.TwoSets && bytes.Compare(idA, idB) > 0 {
		idA, idB = idB, idA
	}
	return j.found(idA, idB, distance)
}
