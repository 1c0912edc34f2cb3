package cosine

import (
	"cmp"
	"fmt"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Options configure an index or a join.
type Options struct {
	// Dim is the number of coordinates in a vector, from 1 to 65,536.
	Dim int
	// Threshold is the least similarity at which a join or Dedupe pairs vectors, from −1 to 1. An index
	// serves all thresholds alike, and only keeps this one for you.
	Threshold float64
	// MaxMemory, if positive, refuses an index or a join that would hold more bytes. Either counts
	// as a copy of the vectors and about 0.4 as much again, or below 128 coordinates about Dim+70 more bytes a vector.
	//
	// Changes are never refused for it, so an index that grows can pass it.
	MaxMemory int64
	// Workers bounds the goroutines of a build, a batch or a join. Zero is GOMAXPROCS.
	Workers int
	// Where, if not nil, leaves out the given vectors for whose id it returns false. Those may be zero, or not finite.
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

func checkDim(dim int) error {
	if dim < 1 || dim > heads.MaxDim {
		return fmt.Errorf("%w: Dim is %d; give the length of a vector, from 1 to %d", ErrOptions, dim, heads.MaxDim)
	}
	return nil
}

func checkThreshold(threshold float64) error {
	if !(threshold >= -1 && threshold <= 1) {
		return fmt.Errorf("%w: the threshold is %v; give a similarity from -1 to 1", ErrOptions, threshold)
	}
	return nil
}

func (o *Options) check() error {
	return cmp.Or(checkDim(o.Dim), checkThreshold(o.Threshold), rules.CheckResources(o.MaxMemory, o.Workers))
}

// memory bounds the bytes of an index or a join of some ids.
func (o *Options) memory(ids rules.IDs) int64 {
	floats := 8 * int64(ids.Rows) * int64(rowWords(o.Dim))
	return floats + heads.EstimateBytes(ids.Rows, o.Dim) + ids.Bytes() + int64(len(o.Metadata))
}

func (o *Options) checkMemory(ids rules.IDs) error {
	return rules.CheckMaxMemory(o.MaxMemory, fmt.Sprintf("%d vectors", ids.Rows), o.memory(ids))
}

// These are the places of the settings that a file or a folder keeps.
const (
	dimSetting = iota
	thresholdSetting
	settingCount
)

// settings returns the options that a file or a folder keeps.
func (o *Options) settings() format.Settings {
	own := make([]uint64, settingCount)
	own[dimSetting] = uint64(o.Dim)
	if o.Threshold != 0 { // so −0 is stored as 0
		own[thresholdSetting] = math.Float64bits(o.Threshold)
	}
	return format.Settings{Measure: format.Cosine, Words: rowWords(o.Dim), Own: own, MaxMemory: o.MaxMemory, Metadata: o.Metadata}
}

// optionsOf validates stored settings, and is the inverse of settings. An error calls their holder by the given name.
func optionsOf(stored *format.Settings, holder string) (Options, error) {
	opts := Options{MaxMemory: stored.MaxMemory, Metadata: stored.Metadata}
	if len(stored.Own) == settingCount {
		opts.Dim = int(min(stored.Own[dimSetting], math.MaxInt))
		opts.Threshold = math.Float64frombits(stored.Own[thresholdSetting])
	}
	if opts.check() != nil || stored.Words != rowWords(opts.Dim) {
		return Options{}, fmt.Errorf("%w %s: no cosine index has its settings", ErrDamaged, holder)
	}
	return opts, nil
}
