package coverbeam

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph/window"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/typex"

	"github.com/coverlsh/coverlsh/beam/internal/block"
	"github.com/coverlsh/coverlsh/beam/internal/plan"
	"github.com/coverlsh/coverlsh/beam/internal/stages"
	"github.com/coverlsh/coverlsh/index"
)

// Options configure a join. All but Bits have a sound zero value.
type Options struct {
	// Bits is the width of a code, from 1 to 65,536. Radius is the distance, inclusive, within
	// which codes are paired.
	Bits, Radius int
	// MaxMemory is the bytes that one task may hold. Runners give a worker about one task for each
	// core, and Go's collector can double what is held. Zero is 1 GiB.
	MaxMemory int64
	// MaxShuffle is the most bytes that the plan may shuffle. Zero is 200 times the size of the
	// codes and ids, or 16 GiB if that is more.
	MaxShuffle int64
	// Tasks is about the fewest tasks to cut the work into, up to 1,048,576. Memory and the amount
	// of work may call for more. Zero is 16, or fewer for a small set.
	Tasks int
	// SkipBad leaves out and counts the codes that are not Bits wide. Without it, one fails the job.
	SkipBad bool

	_ [0]func() // forbids == and unnamed fields, so that any field can be added
}

func (o Options) forPlan() plan.Options {
	return plan.Options{Bits: o.Bits, Radius: o.Radius, MaxMemory: o.MaxMemory, MaxShuffle: o.MaxShuffle, Tasks: o.Tasks}
}

// A Pair is two codes that a join found. From Pairs, A is the lesser id. From Join, A is of the
// first set and B of the second.
type Pair[ID string | int64 | uint64] struct {
	A, B     ID
	Distance int
}

// Pairs returns a PCollection<Pair[ID]> with each pair of codes within opts.Radius of each other
// once, equal codes included. The input is a PCollection<KV<ID, []byte>>.
//
// An error wraps [index.ErrOptions] or [index.ErrRadius], and leaves the pipeline as it was.
func Pairs(s beam.Scope, codes beam.PCollection, opts Options) (beam.PCollection, error) {
	return join(s, "coverlsh.Pairs", opts, input{codes, block.Self})
}

// Join is Pairs between two sets: it returns each pair of a code of a and a code of b within
// opts.Radius. The sets have ids of one type, and may share some.
func Join(s beam.Scope, a, b beam.PCollection, opts Options) (beam.PCollection, error) {
	return join(s, "coverlsh.Join", opts, input{a, block.Left}, input{b, block.Right})
}

type input struct {
	rows beam.PCollection
	role block.Role
}

var setNames = [block.Roles]string{block.Self: "the input", block.Left: "the first set", block.Right: "the second set"}

func join(s beam.Scope, name string, opts Options, inputs ...input) (beam.PCollection, error) {
	if err := opts.forPlan().Check(); err != nil {
		return beam.PCollection{}, err
	}
	var id reflect.Type
	for _, in := range inputs {
		own, err := idType(in.rows)
		if err != nil {
			return beam.PCollection{}, fmt.Errorf("%w: %s %w", index.ErrOptions, setNames[in.role], err)
		}
		if id != nil && own != id {
			return beam.PCollection{}, fmt.Errorf("%w: the first set has %v ids, and the second %v", index.ErrOptions, id, own)
		}
		id = own
	}
	return joins[id](s.Scope(name), opts, inputs), nil
}

func idType(rows beam.PCollection) (reflect.Type, error) {
	if !rows.IsValid() {
		return nil, errors.New("is not a valid PCollection")
	}
	t := rows.Type()
	if !typex.IsKV(t) || joins[t.Components()[0].Type()] == nil || t.Components()[1].Type() != reflect.TypeFor[[]byte]() {
		return nil, fmt.Errorf("holds %v, and must hold KV<ID, []byte>, where ID is string, int64 or uint64", t)
	}
	if rows.WindowingStrategy().Fn.Kind != window.GlobalWindows {
		return nil, errors.New("is not in the global window")
	}
	return t.Components()[0].Type(), nil
}

func joinWith[ID idKind](s beam.Scope, opts Options, inputs []input) beam.PCollection {
	var blocks []beam.PCollection
	for _, in := range inputs {
		blocks = append(blocks, beam.ParDo(s, &packFn[ID]{Bits: opts.Bits, SkipBad: opts.SkipBad, Role: in.role}, in.rows))
	}
	tasks, planned := stages.Tasks(s, opts.forPlan(), beam.Flatten(s, blocks...))
	return beam.ParDo(s, &pairsFn[ID]{}, tasks, planned)
}
