package coverbeam

import (
	"context"
	"encoding/binary"
	"fmt"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/coverlsh/coverlsh/beam/internal/block"
	"github.com/coverlsh/coverlsh/beam/internal/stages"
	"github.com/coverlsh/coverlsh/index"
)

type idKind interface{ string | int64 | uint64 }

// joins has the transform for each type of id.
var joins = map[reflect.Type]func(beam.Scope, Options, []input) beam.PCollection{}

func init() {
	registerID[string]()
	registerID[int64]()
	registerID[uint64]()
}

func registerID[ID idKind]() {
	joins[reflect.TypeFor[ID]()] = joinWith[ID]
	beam.RegisterType(reflect.TypeFor[Pair[ID]]())
	beam.RegisterDoFn(&pairsFn[ID]{})
	// These two run once for a row or a pair, where reflection would be most of the cost.
	register.DoFn4x1[context.Context, ID, []byte, func([]byte), error](&packFn[ID]{})
	register.Emitter1[Pair[ID]]()
}

// packFn turns the user's elements into blocks. It is fused with whatever makes them, so that
// they never pass through the runner one by one.
type packFn[ID idKind] struct {
	Bits    int
	SkipBad bool
	Role    block.Role

	writer *block.Writer
	code   []uint64
	id     []byte
}

// StartBundle drops the rows that a failed bundle has left, since its retry brings them again.
func (f *packFn[ID]) StartBundle(func([]byte)) {
	f.writer = block.NewWriter(f.Bits, f.Role)
}

func (f *packFn[ID]) ProcessElement(ctx context.Context, id ID, code []byte, emit func([]byte)) (err error) {
	switch f.code, err = oneCode(f.code[:0], code, f.Bits); {
	case err == nil:
		f.id = appendID(f.id[:0], id)
		f.writer.Add(f.code, f.id, emit)
	case f.SkipBad:
		stages.Counter(stages.BadRows).Inc(ctx, 1)
	default:
		return fmt.Errorf("id %q of %s: %w", fmt.Sprint(id), setNames[f.Role], err)
	}
	return nil
}

func (f *packFn[ID]) FinishBundle(emit func([]byte)) { f.writer.Flush(emit) }

// oneCode is index.FromBytes for exactly one code.
func oneCode(dst []uint64, code []byte, bits int) ([]uint64, error) {
	if want := (bits + 7) / 8; len(code) != want {
		return dst, fmt.Errorf("%w: a code of %d bits has %d bytes, and this has %d", index.ErrLength, bits, want, len(code))
	}
	return index.FromBytes(dst, code, bits)
}

// pairsFn turns the blocks of a task into its pairs.
type pairsFn[ID idKind] struct{ worker stages.Worker }

func (f *pairsFn[ID]) ProcessElement(ctx context.Context, task int64, blocks, planned func(*[]byte) bool, emit func(Pair[ID])) error {
	return f.worker.Run(ctx, task, blocks, planned, func(a, b []byte, distance int) error {
		emit(Pair[ID]{parseID[ID](a), parseID[ID](b), distance})
		return nil
	})
}

const signBit = 1 << 63

// appendID writes ids so that their bytes sort as they do.
func appendID[ID idKind](dst []byte, id ID) []byte {
	switch id := any(id).(type) {
	case string:
		dst = append(dst, id...)
	case int64:
		dst = binary.BigEndian.AppendUint64(dst, uint64(id)^signBit)
	case uint64:
		dst = binary.BigEndian.AppendUint64(dst, id)
	}
	return dst
}

func parseID[ID idKind](b []byte) (id ID) {
	switch id := any(&id).(type) {
	case *string:
		*id = string(b)
	case *int64:
		*id = int64(binary.BigEndian.Uint64(b) ^ signBit)
	case *uint64:
		*id = binary.BigEndian.Uint64(b)
	}
	return id
}
