package tanimoto

import (
	"cmp"
	"context"
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Options configure an index or a join.
type Options struct {
	// Bits is the width of a code, from 1 to 65,536.
	Bits int
	// Threshold is the least similarity at which a join or Dedupe pairs codes, from 0 to 1. An index
	// serves all thresholds alike, and only keeps this one for you.
	Threshold float64
	// MaxMemory, if positive, refuses an index or a join that would hold more bytes. Either holds
	// about the codes' size, and 4 bytes a code, and the ids unless they are consecutive. With
	// Where, or ids that do not ascend, a passing copy of the codes comes on top.
	//
	// Changes are never refused for it, so an index that grows can pass it.
	MaxMemory int64
	// Workers bounds the goroutines of a build, a batch or a join. Zero is GOMAXPROCS.
	Workers int
	// Where, if not nil, leaves out the given codes for whose id it returns false.
	Where func(id uint64) bool
	// Progress, if not nil, is told how much of a join or Dedupe is done, on the caller's goroutine.
	// The last call of a finished one has done equal to total.
	Progress func(done, total int)
	// Metadata is yours. An index keeps a copy, and saves it in its file.
	Metadata []byte
	// ShareMetadata spares the copies of a large Metadata: the index keeps your bytes,
	// and [Index.Options] returns them until Close. Nobody may change them meanwhile.
	ShareMetadata bool

	_ [0]func() // forbids == and unnamed fields, so that any field can be added
}

func checkThreshold(threshold float64) error {
	if !(threshold >= 0 && threshold <= 1) {
		return fmt.Errorf("%w: the threshold is %v; give a similarity from 0 to 1", ErrOptions, threshold)
	}
	return nil
}

func (o *Options) check() error {
	return cmp.Or(rules.CheckBits(o.Bits), checkThreshold(o.Threshold), rules.CheckResources(o.MaxMemory, o.Workers))
}

// ingest is rules.Ingest, once the options are valid. The codes may be the caller's.
func (o *Options) ingest(ctx context.Context, codes, list []uint64) ([]uint64, rules.IDs, error) {
	if err := o.check(); err != nil {
		return nil, rules.IDs{}, err
	}
	codes, ids, err := rules.Ingest(ctx, codes, list, o.Bits, o.Where, rules.Workers(o.Workers), false)
	if err != nil {
		return nil, rules.IDs{}, err
	}
	return codes, ids, rules.CheckMaxMemory(o.MaxMemory, fmt.Sprintf("%d codes", ids.Rows), o.memory(ids))
}

func (o *Options) memory(ids rules.IDs) int64 {
	return planes.Bytes(ids.Rows, o.Bits) + ids.Bytes() + int64(len(o.Metadata))
}
