package main

import (
	"context"
	"fmt"
	"io"
	"math"

	"github.com/coverlsh/coverlsh/beam/internal/block"
	"github.com/coverlsh/coverlsh/beam/internal/hexfile"
	"github.com/coverlsh/coverlsh/beam/internal/plan"
)

// A preview reads about previewBytes of rows, from the starts of at most previewPieces pieces.
const (
	previewBytes  = 64 << 20
	previewPieces = 256
)

func printPlan(ctx context.Context, w io.Writer, s settings, files []hexfile.File) error {
	p, share, err := preview(ctx, s, files, previewBytes)
	if err != nil {
		return err
	}
	note := ""
	if share < 1 {
		note = fmt.Sprintf("This is an estimate from %.2g%% of the input.\n", min(100*share, 99))
	}
	_, err = fmt.Fprintf(w, "%v\n%s", p, note)
	return err
}

// preview returns a plan from a share of the input. If that is all of it, the plan is the job's.
func preview(ctx context.Context, s settings, files []hexfile.File, budget int) (p *plan.Plan, share float64, err error) {
	var stored int64
	for _, f := range files {
		stored += f.Size
	}
	// An input that fits the budget is read whole, and any other in many places.
	limit, pieceSize := math.MaxInt, max(stored, 1)
	if stored > int64(budget) {
		files, pieceSize = spread(files, previewPieces), max(stored/previewPieces, 1)
	}
	var pieces []hexfile.Piece
	for _, f := range files {
		cut, err := hexfile.Cut(ctx, f, s.Bits, pieceSize)
		if err != nil {
			return nil, 0, err
		}
		pieces = append(pieces, cut...)
	}
	if stored > int64(budget) {
		pieces = spread(pieces, previewPieces)
		limit = budget / len(pieces)
	}

	rows, read := block.New(block.Self), int64(0)
	for _, piece := range pieces {
		start := len(rows)
		// Lines have no numbers here but in a first piece, so the job must report the other bad rows.
		reader := hexfile.Reader{Bits: s.Bits, SkipBad: s.skipBad || piece.Start > 0, Row: func(code []uint64, id []byte) bool {
			rows = block.For(s.Bits).Append(rows, code, id)
			return len(rows)-start < limit
		}}
		piece.Rows = piece.Start / int64(s.Bits/4+1) // near enough for distinct ids of the right length
		n, err := reader.Read(ctx, piece)
		if err != nil {
			return nil, 0, err
		}
		read += n
	}

	var totals plan.Totals
	totals.Count(s.Bits, rows)
	total := &totals[block.Self]
	if share = 1; read < stored {
		share = float64(max(read, 1)) / float64(stored)
		total.Codes, total.Bytes = int64(float64(total.Codes)/share), int64(float64(total.Bytes)/share)
	}
	var samples [][]byte
	if sample := plan.Sample(s.Bits, rows, min(s.SampleRate(*total)/share, 1)); sample != nil {
		samples = append(samples, sample)
	}
	p, err = plan.New(s.Options, totals, samples)
	return p, share, err
}

// spread picks at most n items, evenly spaced.
func spread[T any](items []T, n int) []T {
	picked := make([]T, min(n, len(items)))
	for i := range picked {
		picked[i] = items[i*len(items)/len(picked)]
	}
	return picked
}
