// Package cleaned writes the inputs of dedupe without their dropped rows. The reader copies each
// file in its own format. This package decides where the copies go, and that they appear whole or
// not at all: one file gives a file, and anything more a folder.
package cleaned

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/packing"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/internal/atomicfile"
)

// CanWrite is called once the inputs are read. It refuses what only reading shows to be beyond Write.
func CanWrite(inputs []*reader.Report) error {
	for _, in := range inputs {
		if len(in.Shards) == 0 {
			return reader.Locate(in.Name, errors.New("it has no file of rows that -o could copy"))
		}
		for _, shard := range in.Shards {
			if err := shard.CanWrite(); err != nil {
				return err
			}
		}
	}
	return nil
}

// Write writes out, which has passed Check. The inputs were read with Input.Again and Options.Places.
// It leaves out each item for which drop holds, given the number of its input and its position there.
func Write(ctx context.Context, out string, inputs []*reader.Report, drop func(input, position int) bool) error {
	if err := CanWrite(inputs); err != nil {
		return err
	}
	if len(inputs) > 1 || isMany(inputs[0]) {
		return writeFolder(ctx, out, inputs, drop)
	}
	return atomicfile.Write(out, func(w io.Writer) error {
		return writeShard(ctx, w, packing.ForName(out), inputs[0].Shards[0], func(position int) bool { return drop(0, position) })
	})
}

// isMany reports whether an input is a folder or a glob, though it may have only one file.
func isMany(in *reader.Report) bool { return len(in.Shards) > 1 || in.Shards[0].Name != in.Name }

func writeShard(ctx context.Context, dst io.Writer, method packing.Method, shard *reader.Shard, drop func(position int) bool) error {
	const bufferSize = 256 << 10
	sink := &sink{ctx: ctx, w: dst}
	packer := method.NewWriter(sink)
	buffered := bufio.NewWriterSize(packer, int(min(shard.Size(), bufferSize)))
	err := shard.Write(ctx, buffered, drop)
	if err == nil {
		err = buffered.Flush()
	}
	if err == nil {
		err = packer.Close()
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case sink.err != nil: // which the reader would blame on its own file
		return sink.err
	}
	return err
}

// A sink ends the writing with the context, and keeps the cause of a failure.
type sink struct {
	ctx context.Context
	w   io.Writer
	err error
}

func (s *sink) Write(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := s.w.Write(p)
	if err != nil {
		s.err = withoutPath(err)
	}
	return n, err
}

func errWriting(out string, err error) error {
	return fmt.Errorf("writing %s: %w", out, withoutPath(err))
}
