package index

import (
	"context"
	"fmt"

	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
)

// Options configure an index or a join. All but Bits have a sound zero value.
type Options struct {
	// Bits is the width of a code, from 1 to 65,536. Radius is the distance that an
	// index is tuned for, and the one within which a join pairs codes.
	Bits, Radius int
	// Nearest, if positive, tunes an index for [Index.Nearest] with about this k. A sample
	// of the codes shows how far their neighbours are, so Radius may stay 0. With both, the
	// index is tuned for both kinds of query. A join ignores it. If you rescore the matches, k is
	// the number that you ask for, not the number that you keep.
	Nearest int
	// MaxMemory bounds the bytes held, the index's copy of the codes and ids
	// included. Less makes queries slower, never less exact. Zero picks the larger
	// of 256 MiB and 16 times the codes' size, but at most half of what the machine
	// or the container allows. GOMEMLIMIT lowers that to half of itself, but never below
	// 4.25 times the codes' size, and not with a Family. Metadata counts against a given
	// bound, and comes on top of the default.
	//
	// Changes are never refused for it. Recent and deleted codes can pass it until
	// they are merged, and so can codes that no longer fit even without tables.
	//
	// A join counts only its table, 12 bytes a code, and not its copies.
	MaxMemory int64
	// BuildMemory, if positive, lowers the budget of Build and NewPlan to what the program
	// can spare just now. Unlike MaxMemory it leaves out Metadata and refuses no codes, and
	// neither the index nor its file keeps it.
	BuildMemory int64
	// Workers bounds the goroutines of a build, a batch or a join. Zero is GOMAXPROCS.
	Workers int
	// Seed varies the planner's sample. It affects speed alone.
	Seed uint64

	// Family, if not nil, gives the masks in place of the planner. An index makes
	// up for a family of a smaller radius by probing more keys; a join cannot.
	Family *cover.Family
	// Where, if not nil, leaves out the given codes for whose id it returns false.
	Where func(id uint64) bool
	// Progress, if not nil, is told how much of Build, a join or Dedupe is done. Its calls
	// do not overlap, but may come from other goroutines. The last of a finished one has
	// done equal to total.
	Progress func(done, total int)
	// Metadata is yours. An index keeps a copy, and saves it in its file.
	Metadata []byte
	// ShareMetadata spares the copies of a large Metadata: the index keeps your bytes,
	// and [Index.Options] returns them until Close. Nobody may change them meanwhile.
	ShareMetadata bool

	_ [0]func() // forbids == and unnamed fields, so that any field can be added
}

func (o *Options) check() error {
	if err := rules.CheckBits(o.Bits); err != nil {
		return err
	}
	if err := rules.CheckRadius(o.Radius); err != nil {
		return err
	}
	if o.Nearest < 0 {
		return fmt.Errorf("%w: Nearest is %d; give the k that queries will ask for, or 0", ErrOptions, o.Nearest)
	}
	if o.BuildMemory < 0 {
		return fmt.Errorf("%w: BuildMemory is %d; give a number of bytes, or 0 for no bound", ErrOptions, o.BuildMemory)
	}
	if o.Family != nil {
		if bits := o.Family.Params().Bits; bits != o.Bits {
			return fmt.Errorf("%w: Family is for codes of %d bits, but Bits is %d; make them equal", ErrOptions, bits, o.Bits)
		}
	}
	return rules.CheckResources(o.MaxMemory, o.Workers)
}

// budget returns the memory for the segments of an index of the given number of codes.
func (o *Options) budget(rows int) int64 {
	bounds := limits.Current()
	if o.Family != nil {
		bounds = bounds.WithoutSoft() // the planner cannot drop any of the family's tables
	}
	budget := bounds.Budget(o.MaxMemory, 8*int64(rows)*int64(rules.Words(o.Bits)))
	if o.MaxMemory > 0 {
		budget -= int64(len(o.Metadata))
	}
	return budget
}

// buildBudget is budget for the segment that Build makes.
func (o *Options) buildBudget(rows int) int64 {
	if o.BuildMemory > 0 {
		return min(o.budget(rows), o.BuildMemory)
	}
	return o.budget(rows)
}

func (o *Options) config(budget int64) segment.Config {
	return segment.Config{Bits: o.Bits, Radius: min(o.Radius, o.Bits), K: o.Nearest, Budget: budget,
		Workers: rules.Workers(o.Workers), Seed: o.Seed, Family: o.Family, Progress: o.Progress}
}

// ingest is rules.Ingest, once the options are valid.
func (o *Options) ingest(ctx context.Context, codes, list []uint64, own bool) ([]uint64, rules.IDs, error) {
	if err := o.check(); err != nil {
		return nil, rules.IDs{}, err
	}
	return rules.Ingest(ctx, codes, list, o.Bits, o.Where, rules.Workers(o.Workers), own)
}
