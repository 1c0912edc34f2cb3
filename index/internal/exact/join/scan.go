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

// scan compares each item of a lineup with the later ones that it can reach, or with every one past the split.
func (j *Join) scan(ctx context.Context, send func(message), items lineup) {
	rows, codes := items.rows, items.codes
	left, right := len(rows), 0
	if j.Split > 0 {
		left, _ = slices.BinarySearch(rows, uint32(j.Split))
		right = left
	}
	scanners := make([]scanner, j.Workers)
	j.inSteps(ctx, send, (left+tileQueries-1)/tileQueries, func(worker, task int) *outbox {
		s, lo := &scanners[worker], task*tileQueries
		s.send = send
		hi := min(lo+tileQueries, left)
		queries, end := codes[lo*j.words:hi*j.words], items.reach(hi-1, j.Radius)
		for first := max(lo, right); first < end && ctx.Err() == nil; first += tileRows {
			s.lists = kernels.WithinBatch(s.lists, queries, codes[first*j.words:min(first+tileRows, end)*j.words], j.words, j.Radius)
			s.link(rows, lo, first)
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

// link keeps the matches of a tile, given the places in rows of its first query and its first code.
func (s *scanner) link(rows []uint32, firstQuery, firstCode int) {
	for query, list := range s.lists {
		for _, m := range list {
			if earlier, later := firstQuery+query, firstCode+m.Row; earlier < later {
				a, b := rows[earlier], rows[later]
				s.add(Link{A: min(a, b), B: max(a, b), Distance: uint32(m.Distance)})
			}
		}
	}
}
