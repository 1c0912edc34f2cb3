package tanimoto

import (
	"context"
	"io"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/codec"
	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/kernels"
)

// A segment holds some of an index's codes. A frozen one has them as bit planes, and a tail as rows.
type segment struct {
	planes *planes.Set // nil in a tail
	ids    rules.IDs

	codes []uint64 // all that a tail has room for
	ones  []uint32 // of each of those
	folds []uint64 // of each of those
}

// Bytes bounds the memory held.
func (s *segment) Bytes() int64 {
	if s.planes == nil {
		return 8*int64(len(s.codes)+len(s.folds)) + 4*int64(len(s.ones))
	}
	return planes.Bytes(s.planes.Rows, s.planes.Bits) + s.ids.Bytes()
}

// A piece is a segment with its ids and deletions.
type piece = live.Piece[*segment]

// A kind is the Tanimoto index as its life cycle sees it: a row is a code, and the tail is scanned.
type kind struct{ opts Options }

const (
	// mergeRatio is the least, as a query's time goes by the blocks that it reads, and hardly by the pieces that they lie in.
	mergeRatio = 1
	// The tail is frozen at 1/tailRatio of the oldest piece. Its scan then takes about a third of
	// a quick query. A shorter tail would be merged more often.
	tailRatio = 24
)

// newKind keeps the options that outlast a build.
func newKind(opts Options) *kind {
	opts.Where = nil
	opts.Progress = nil
	opts.Metadata = rules.Metadata(opts.Metadata, opts.ShareMetadata, false)
	return &kind{opts}
}

// settings returns the options that a file or a folder keeps.
func (o *Options) settings() format.Settings {
	threshold := math.Abs(o.Threshold) // it may be −0
	return format.Settings{
		Measure:   format.Tanimoto,
		Words:     rules.Words(o.Bits),
		Own:       []uint64{uint64(o.Bits), math.Float64bits(threshold)},
		MaxMemory: o.MaxMemory,
		Metadata:  o.Metadata,
	}
}

// optionsOf is the inverse of settings.
func optionsOf(s *format.Settings) Options {
	return Options{
		Bits:      int(min(s.Own[0], math.MaxInt)),
		Threshold: math.Float64frombits(s.Own[1]),
		MaxMemory: s.MaxMemory,
		Metadata:  s.Metadata,
	}
}

func (k *kind) Traits() live.Traits {
	return live.Traits{Settings: k.opts.settings(), Noun: "code", Workers: k.opts.Workers, MergeRatio: mergeRatio}
}

func (k *kind) Check(code []uint64) error { return rules.CheckCode(code, k.opts.Bits) }

// Budget is zero, as bit planes have one size, whatever the memory that they may take.
func (k *kind) Budget(int) int64 { return 0 }

func (k *kind) CanShrink(*segment) bool { return false }

func (k *kind) Build(ctx context.Context, codes []uint64, ids rules.IDs, resources live.Resources) (*segment, error) {
	set, err := planes.Build(ctx, codes, nil, k.opts.Bits, false, resources.Workers)
	if err != nil {
		return nil, err
	}
	return &segment{planes: set, ids: ids}, nil
}

func (k *kind) IDs(s *segment) *rules.IDs { return &s.ids }

// Row reads the codes until it meets the row, as the planes do not record the lane of a row.
func (k *kind) Row(s *segment, row int) (code []uint64) {
	s.planes.Each(func(other int, words []uint64) bool {
		if other == row {
			code = slices.Clone(words)
		}
		return code == nil
	})
	return code
}

func (k *kind) EachRun(s *segment, visit func(first int, codes []uint64) bool) { s.planes.Each(visit) }

func (k *kind) Write(w io.Writer, s *segment, metadata []byte) (int64, error) {
	file := codec.Fingerprints{Planes: s.planes, IDs: s.ids, Threshold: k.opts.Threshold, MaxMemory: k.opts.MaxMemory, Metadata: metadata}
	return file.Write(w)
}

// decode reads what Write wrote.
func decode(data []byte) (loaded live.Loaded[*segment], err error) {
	file, err := codec.DecodeFingerprints(data)
	if err != nil {
		return loaded, err
	}
	opts := Options{Bits: file.Planes.Bits, Threshold: file.Threshold, MaxMemory: file.MaxMemory, Metadata: file.Metadata}
	return live.Loaded[*segment]{Segment: &segment{planes: file.Planes, ids: file.IDs}, Settings: opts.settings()}, nil
}

func (k *kind) NewTail(capacity, _ int) *segment {
	return &segment{
		codes: memory.Make[uint64](capacity * rules.Words(k.opts.Bits)),
		ones:  make([]uint32, capacity),
		folds: memory.Make[uint64](capacity * foldWords),
	}
}

func (k *kind) Storage(tail *segment) []uint64 { return tail.codes }

func (k *kind) Insert(tail *segment, first, end int) {
	words := rules.Words(k.opts.Bits)
	for row := first; row < end; row++ {
		code := tail.codes[row*words:][:words]
		folded := fold(code)
		tail.ones[row] = uint32(kernels.Popcount(code))
		copy(tail.folds[row*foldWords:], folded[:])
	}
}

// TailLimit is at least a block, which is what the smallest frozen segment takes.
func (k *kind) TailLimit(oldest *piece, usual int) int {
	return min(max(oldest.Rows/tailRatio, planes.BlockLanes), usual)
}
