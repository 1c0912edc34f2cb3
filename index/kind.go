package index

import (
	"context"
	"errors"
	"io"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/codec"
	"github.com/coverlsh/coverlsh/index/internal/exact/planner"
	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A piece is a segment with its ids and deletions.
type piece = live.Piece[*segment.Segment]

// viewOf returns a piece's rows for a search.
func viewOf(p *piece) segment.View {
	return segment.View{Segment: p.Segment, Count: p.Rows, Unranked: p.Unranked()}
}

// A kind is the Hamming index as its life cycle sees it: a row is a code, and the tail grows tables.
type kind struct{ opts Options }

var _ live.Grower[*segment.Segment] = (*kind)(nil)

// mergeRatio is high, as a query probes each piece anew, and the tail's tables make merges rare.
const mergeRatio = 12

// newKind keeps the options that outlast a build.
func newKind(opts Options) *kind {
	opts.Where = nil
	opts.Progress = nil
	opts.BuildMemory = 0
	opts.Metadata = rules.Metadata(opts.Metadata, opts.ShareMetadata, false)
	return &kind{opts}
}

// settings returns the options that a file or a folder keeps.
func (o *Options) settings() format.Settings {
	return format.Settings{
		Measure:   format.Hamming,
		Words:     rules.Words(o.Bits),
		Own:       []uint64{uint64(o.Bits), uint64(o.Radius), uint64(o.Nearest), o.Seed},
		MaxMemory: o.MaxMemory,
		Metadata:  o.Metadata,
	}
}

// optionsOf is the inverse of settings.
func optionsOf(s *format.Settings) Options {
	return Options{
		Bits:      int(s.Own[0]),
		Radius:    int(min(s.Own[1], math.MaxInt)),
		Nearest:   int(min(s.Own[2], math.MaxInt)),
		Seed:      s.Own[3],
		MaxMemory: s.MaxMemory,
		Metadata:  s.Metadata,
	}
}

func (k *kind) Traits() live.Traits {
	return live.Traits{
		Settings:     k.opts.settings(),
		Noun:         "code",
		Workers:      k.opts.Workers,
		MergeRatio:   mergeRatio,
		GrowAt:       planner.GrowAt,
		MaxTailBytes: planner.MaxGrowingBytes,
	}
}

func (k *kind) Check(code []uint64) error { return rules.CheckCode(code, k.opts.Bits) }

func (k *kind) Budget(rows int) int64 { return k.opts.budget(rows) }

func (k *kind) Build(ctx context.Context, codes []uint64, ids rules.IDs, resources live.Resources) (*segment.Segment, error) {
	config := k.opts.config(resources.Budget)
	config.Workers = resources.Workers
	s, err := segment.Build(ctx, codes, ids, config)
	if errors.Is(err, ErrTooLarge) { // the caller's family does not fit the budget
		config.Family = nil
		s, err = segment.Build(ctx, codes, ids, config)
	}
	return s, err
}

func (k *kind) IDs(s *segment.Segment) *rules.IDs { return &s.IDs }

func (k *kind) Row(s *segment.Segment, row int) []uint64 {
	words := rules.Words(s.Bits)
	return s.Codes[row*words:][:words]
}

func (k *kind) EachRun(s *segment.Segment, visit func(first int, codes []uint64) bool) {
	visit(0, s.Codes)
}

func (k *kind) CanShrink(s *segment.Segment) bool { return s.Layout != nil }

func (k *kind) Write(w io.Writer, s *segment.Segment, metadata []byte) (int64, error) {
	o := &k.opts
	return codec.Write(w, &codec.Contents{Segment: s, Radius: o.Radius, Seed: o.Seed, MaxMemory: o.MaxMemory, Metadata: metadata})
}

// decode reads what Write wrote.
func decode(data []byte) (loaded live.Loaded[*segment.Segment], err error) {
	c, err := codec.Decode(data)
	if err != nil {
		return loaded, err
	}
	opts := Options{Bits: c.Segment.Bits, Radius: c.Radius, Nearest: c.Segment.K, Seed: c.Seed, MaxMemory: c.MaxMemory, Metadata: c.Metadata}
	return live.Loaded[*segment.Segment]{Segment: c.Segment, Settings: opts.settings(), Stale: c.Stale}, nil
}

func (k *kind) NewTail(capacity, rows int) *segment.Segment {
	return segment.NewGrowing(k.opts.config(0), planner.GrowingPlan{Capacity: capacity, Rows: rows})
}

func (k *kind) Storage(tail *segment.Segment) []uint64 { return tail.Codes }

func (k *kind) Insert(tail *segment.Segment, first, end int) {
	for row := first; row < end; row++ {
		tail.Insert(row)
	}
}

func (k *kind) TailLimit(_ *piece, usual int) int { return usual }

func (k *kind) Crowded(tail *segment.Segment) bool { return tail.Crowded() }

func (k *kind) Grow(ctx context.Context, codes []uint64, room live.Room) (next live.Successor[*segment.Segment], err error) {
	config := k.opts.config(room.Budget)
	plan, err := segment.PlanGrowth(ctx, codes, config, planner.Room{
		Budget:   room.Budget,
		RowBytes: room.RowBytes,
		Outgrown: room.Outgrown,
		Least:    room.Least,
	})
	if err != nil {
		return next, err
	}
	s := segment.NewGrowing(config, plan)
	return live.Successor[*segment.Segment]{Segment: s, Tables: growingTables{s}, Cramped: plan.Cramped}, nil
}

// growingTables are those of a growing segment.
type growingTables struct{ *segment.Segment }

func (t growingTables) TotalBytes() int64 { return t.TableBytes }
