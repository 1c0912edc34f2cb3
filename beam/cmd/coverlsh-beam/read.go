package main

import (
	"context"
	"errors"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/coverlsh/coverlsh/beam/internal/block"
	"github.com/coverlsh/coverlsh/beam/internal/hexfile"
	"github.com/coverlsh/coverlsh/beam/internal/stages"
)

func init() {
	beam.RegisterDoFn(&cutFn{})
	beam.RegisterDoFn(countPiece)
	beam.RegisterDoFn(numberPieces)
	beam.RegisterDoFn(&readFn{})
}

// read turns files into blocks. Pieces are counted before they are read, which gives a row its
// number and a bad row its line. Each Reshuffle lets the runner spread what follows over its workers.
func read(s beam.Scope, set settings, files beam.PCollection) beam.PCollection {
	pieces := beam.ParDo(s, &cutFn{Bits: set.Bits, Size: set.pieceSize}, beam.Reshuffle(s, files))
	counted := beam.ParDo(s, countPiece, beam.Reshuffle(s, pieces))
	numbered := beam.ParDo(s, numberPieces, beam.GroupByKey(s, counted))
	return beam.ParDo(s, &readFn{Bits: set.Bits, SkipBad: set.skipBad}, beam.Reshuffle(s, numbered))
}

type cutFn struct {
	Bits int
	Size int64
}

func (f *cutFn) ProcessElement(ctx context.Context, file hexfile.File, emit func(hexfile.Piece)) error {
	pieces, err := hexfile.Cut(ctx, file, f.Bits, f.Size)
	for _, p := range pieces {
		emit(p)
	}
	return err
}

func countPiece(ctx context.Context, p hexfile.Piece) (file int64, counted hexfile.Piece, err error) {
	err = p.Count(ctx)
	return p.Number, p, err
}

func numberPieces(_ int64, counted func(*hexfile.Piece) bool, emit func(hexfile.Piece)) {
	pieces := slices.Collect(stages.All(counted))
	hexfile.Number(pieces)
	for _, p := range pieces {
		emit(p)
	}
}

type readFn struct {
	Bits    int
	SkipBad bool
}

func (f *readFn) ProcessElement(ctx context.Context, p hexfile.Piece, emit func([]byte)) error {
	writer := block.NewWriter(f.Bits, block.Self)
	reader := hexfile.Reader{Bits: f.Bits, SkipBad: f.SkipBad, Row: func(code []uint64, id []byte) bool {
		writer.Add(code, id, emit)
		return true
	}}
	if _, err := reader.Read(ctx, p); err != nil {
		// Beam logs the error, and it may quote the file.
		return errors.New(printable(err.Error()))
	}
	writer.Flush(emit)
	stages.Counter(stages.BadRows).Inc(ctx, reader.Bad)
	return nil
}
