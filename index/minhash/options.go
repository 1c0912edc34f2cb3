package minhash

import (
	"cmp"
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
)

// Options configure an index or a join. All but Threshold have a sound zero value.
type Options struct {
	// Threshold is the least estimated similarity of a match, in (0, 1]. Estimates
	// scatter, so half of the pairs whose true similarity equals it fall short:
	// set it a little below the similarity that matters.
	Threshold float64
	// Recall is the least chance of finding a pair whose estimate reaches the
	// threshold. Zero means 0.9, and 1 finds them all.
	Recall float64
	// Params are those of the signatures that an index will take, if it starts with none. They
	// have the defaults of NewHasher. Beside signatures, they must be zero or the same as theirs.
	Params Params
	// MaxMemory bounds the bytes held, the index's copy of the signatures and ids
	// included. Less makes queries slower, at the same recall. Zero picks the
	// default of package index. A join makes no copy, but counts the signatures too.
	// An index that outgrows it still takes signatures and keeps its tables, but little spare room.
	MaxMemory int64
	// Workers bounds the goroutines of a build or a join. Zero is GOMAXPROCS.
	Workers int

	_ [0]func() // forbids == and unnamed fields, so that any field can be added
}

// scheme validates the options with some signatures, which may be none. It returns a scheme without bands.
func (o *Options) scheme(signatures []Signature) (scheme, error) {
	if !(o.Threshold > 0 && o.Threshold <= 1) {
		return scheme{}, fmt.Errorf("%w: Threshold is %v; give a similarity above 0 and at most 1", ErrOptions, o.Threshold)
	}
	recall, _, err := sizing.Resolve(o.Recall, o.MaxMemory, o.Workers)
	if err != nil {
		return scheme{}, err
	}
	params, err := o.params(signatures)
	if err != nil {
		return scheme{}, err
	}
	limit := params.Size - leastAgreeing(o.Threshold, params.Size)
	return scheme{params: params, threshold: o.Threshold, recall: recall, limit: limit}, nil
}

// params returns the Params that the option and all the signatures agree on.
func (o *Options) params(signatures []Signature) (Params, error) {
	given := o.Params
	given.Size = cmp.Or(given.Size, defaultSize)
	if err := given.check(); err != nil {
		return Params{}, err
	}
	if len(signatures) == 0 {
		return given, nil
	}
	first := signatures[0].Params()
	for i, s := range signatures {
		if err := match(first, s.Params()); err != nil {
			return Params{}, fmt.Errorf("signatures 0 and %d: %w", i, err)
		}
	}
	if o.Params != (Params{}) {
		if err := match(given, first); err != nil {
			return Params{}, fmt.Errorf("the option Params and the signatures: %w", err)
		}
	}
	return first, nil
}
