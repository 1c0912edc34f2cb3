package main

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/coverlsh/coverlsh/beam/internal/hexfile"
	"github.com/coverlsh/coverlsh/beam/internal/stages"
)

func init() {
	beam.RegisterType(reflect.TypeFor[output]())
	beam.RegisterDoFn(&writeFn{})
	beam.RegisterDoFn(&publishFn{})
}

// write runs the tasks. Each attempt at one writes a draft of its own, and the runner passes on
// the name from just one attempt, so a retry repeats no pair. The drafts get their final names
// once all tasks are done.
func write(s beam.Scope, out output, tasks beam.PCollection, planned beam.SideInput, files beam.PCollection) {
	drafts := beam.ParDo(s, &writeFn{Output: out}, tasks, planned, beam.SideInput{Input: files})
	// The Reshuffle fixes the names, so that a retry of publishFn does not run the tasks again.
	beam.ParDo0(s, &publishFn{Output: out}, beam.Impulse(s), beam.SideInput{Input: beam.Reshuffle(s, drafts)})
}

type writeFn struct {
	Output output

	worker   stages.Worker
	prefixes map[int64][]byte // of the row numbers of each file
}

func (f *writeFn) ProcessElement(ctx context.Context, task int64, blocks, planned func(*[]byte) bool,
	files func(*hexfile.File) bool, emit func(string)) error {
	if f.prefixes == nil {
		f.prefixes = prefixes(slices.Collect(stages.All(files)))
	}
	const flushAt = 64 << 10
	d := f.Output.newDraft(task)
	text := make([]byte, 0, flushAt+flushAt/8)
	err := f.worker.Run(ctx, task, blocks, planned, func(a, b []byte, distance int) (err error) {
		if text = f.appendPair(text, a, b, distance); len(text) >= flushAt {
			err, text = d.write(ctx, text), text[:0]
		}
		return err
	})
	if err == nil && len(text) > 0 {
		err = d.write(ctx, text)
	}
	written := d.file != nil
	if err = errors.Join(err, d.close()); err == nil && written {
		emit(d.name)
	}
	return err
}

// prefixes names the file of a row only if there are several, as coverlsh does.
func prefixes(files []hexfile.File) map[int64][]byte {
	byNumber := map[int64][]byte{}
	if len(files) > 1 {
		for _, f := range files {
			byNumber[f.Number] = appendEscaped(nil, fmt.Appendf(nil, "%s:", f.Name))
		}
	}
	return byNumber
}

func (f *writeFn) appendPair(dst, a, b []byte, distance int) []byte {
	dst = append(f.appendID(dst, a), '\t')
	dst = append(f.appendID(dst, b), '\t')
	return append(strconv.AppendInt(dst, int64(distance), 10), '\n')
}

func (f *writeFn) appendID(dst, id []byte) []byte {
	if file, row, ok := hexfile.RowOf(id); ok {
		return strconv.AppendInt(append(dst, f.prefixes[file]...), row, 10)
	}
	return appendEscaped(dst, id)
}

type publishFn struct{ Output output }

func (f *publishFn) ProcessElement(ctx context.Context, _ []byte, drafts func(*string) bool) error {
	return f.Output.publish(ctx, slices.Collect(stages.All(drafts)))
}
