package join

import (
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/internal/parallel"
	"github.com/coverlsh/coverlsh/kernels"
)

const (
	// A tile of 64 by 4096 codes fills the vector lanes, repays setting up its lists,
	// and has at most 4 MiB of matches.
	tileQueries, tileRows = 64, 4096
	// scanSteps is how many times a scan reports its progress, at most.
	scanSteps = 64
)

// scan compares every item with every later one, or with every one past the split.
func (j *Join) scan(ctx context.Context, send func(message)) {
	rows := j.items()
	codes := j.Codes
	if j.skipped > 0 {
		codes = j.gather(make([]uint64, len(rows)*j.words), rows)
	}
	left, right := len(rows), 0
	if j.Split > 0 {
		left, _ = slices.BinarySearch(rows, uint32(j.Split))
		right = left
	}
	scanners := make([]scanner, j.Workers)
	j.inSteps(ctx, send, (left+tileQueries-1)/tileQueries, func(worker, task int) *outbox {
		s, lo := &scanners[worker], task*tileQueries
		s.send = send
		for first := max(lo, right); first < len(rows) && ctx.Err() == nil; first += tileRows {
			s.lists = kernels.WithinBatch(s.lists, codes[lo*j.words:min(lo+tileQueries, left)*j.words],
				codes[first*j.words:min(first+tileRows, len(rows))*j.words], j.words, j.Radius)
			s.link(rows[lo:], rows[first:])
		}
		return &s.outbox
	})
}

// inSteps runs some tasks, each of which returns its worker's outbox, and reports the progress.
func (j *Join) inSteps(ctx context.Context, send func(message), tasks int, run func(worker, task int) *outbox) {
	outboxes := make([]*outbox, j.Workers)
	steps := max(min(tasks/(8*j.Workers), scanSteps), 1)
	// Each step takes tasks from all over, so that the steps are equally long.
	stepTasks := (tasks + steps - 1) / steps
	err := parallel.For(ctx, j.Workers, steps*stepTasks, func(worker, i int) {
		if task := i/stepTasks + i%stepTasks*steps; task < tasks {
			outboxes[worker] = run(worker, task)
		}
		if i > 0 && i%stepTasks == 0 {
			outboxes[worker].flush()
			send(message{steps: steps})
		}
	})
	if err != nil {
		return
	}
	for _, o := range outboxes {
		o.flush()
	}
	send(message{steps: steps})
}

// A scanner is a worker of a scan.
type scanner struct {
	outbox
	lists [][]kernels.Match
	_     [64]byte // keeps workers off each other's cache line
}

// link keeps the matches of a tile, given the rows of its queries and of its codes.
func (s *scanner) link(queries, codes []uint32) {
	for query, list := range s.lists {
		for _, m := range list {
			if a, b := queries[query], codes[m.Row]; a < b {
				s.add(Link{A: a, B: b, Distance: uint32(m.Distance)})
			}
		}
	}
}
