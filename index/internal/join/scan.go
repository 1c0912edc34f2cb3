package join

import (
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/internal/parallel"
	"github.com/coverlsh/coverlsh/kernels"
)

const (
	// A tile of 64 by 1024 codes fills the vector lanes, and has at most 1 MiB of matches.
	tileQueries, tileRows = 64, 1024
	// scanSteps is how many times a scan reports its progress, at most.
	scanSteps = 64
)

// scan compares every leader with every later one, or with every one past the split.
func (j *Join) scan(ctx context.Context, send func(message)) {
	codes, rows := j.leaders()
	left, right := len(rows), 0
	if j.Split > 0 {
		left, _ = slices.BinarySearch(rows, uint32(j.Split))
		right = left
	}
	scratch := make([]struct {
		lists [][]kernels.Match
		links []Link
	}, j.Workers)
	strip := func(worker, lo int) {
		lists, links := scratch[worker].lists, scratch[worker].links
		queries := codes[lo*j.words : min(lo+tileQueries, left)*j.words]
		for first := max(lo, right); first < len(rows) && ctx.Err() == nil; first += tileRows {
			lists = kernels.WithinBatch(lists, queries, codes[first*j.words:min(first+tileRows, len(rows))*j.words], j.words, j.Radius)
			links = links[:0]
			for query, list := range lists {
				for _, m := range list {
					if a, b := lo+query, first+m.Row; a < b {
						links = append(links, Link{rows[a], rows[b], uint32(m.Distance)})
					}
				}
			}
			if len(links) > 0 {
				send(message{links: links})
			}
		}
		scratch[worker].lists, scratch[worker].links = lists, links
	}
	// Each step takes strips from all over, so that the steps are equally long.
	strips := (left + tileQueries - 1) / tileQueries
	steps := max(min(strips/(8*j.Workers), scanSteps), 1)
	for step := range steps {
		err := parallel.For(ctx, j.Workers, (strips-step+steps-1)/steps, func(worker, i int) {
			strip(worker, (step+i*steps)*tileQueries)
		})
		if err != nil {
			return
		}
		send(message{done: step + 1, total: steps})
	}
}

// leaders returns the codes that are not twins, and their rows.
func (j *Join) leaders() (codes []uint64, rows []uint32) {
	rows = make([]uint32, 0, j.rows-len(j.Twins.Rows))
	for row := range j.rows {
		if j.skip == nil || j.skip[row>>6]>>(row&63)&1 == 0 {
			rows = append(rows, uint32(row))
		}
	}
	if j.skip == nil {
		return j.Codes, rows
	}
	codes = make([]uint64, 0, len(rows)*j.words)
	for _, row := range rows {
		codes = append(codes, j.code(int(row))...)
	}
	return codes, rows
}
