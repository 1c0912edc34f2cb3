package live_test

import (
	"cmp"
	"context"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/live/livetest"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// This file is the least kind of index, which finds equal rows by a scan. Unlike the Hamming index, it keeps
// frozen rows in an order of its own, which is last to first, and its tail has no tables.
// It has no measure of its own, so it borrows one.

const (
	measure = format.Cosine
	words   = 3
)

type segment struct {
	ids  rules.IDs
	rows []uint64
}

func (s *segment) Bytes() int64 { return 8*int64(len(s.rows)) + s.ids.Bytes() }

// A kind has one setting of its own, which is its seed.
type kind struct {
	seed      uint64
	maxMemory int64
	metadata  []byte
}

type (
	index = live.Index[*segment]
	piece = live.Piece[*segment]
)

func (k kind) Traits() live.Traits {
	settings := format.Settings{Measure: measure, Words: words, Own: []uint64{k.seed}, MaxMemory: k.maxMemory, Metadata: k.metadata}
	return live.Traits{Settings: settings, Noun: "triple", MergeRatio: 4}
}

func (kind) Check([]uint64) error              { return nil }
func (kind) Budget(int) int64                  { return math.MaxInt32 }
func (kind) IDs(s *segment) *rules.IDs         { return &s.ids }
func (kind) CanShrink(*segment) bool           { return false }
func (kind) Storage(tail *segment) []uint64    { return tail.rows }
func (kind) Insert(*segment, int, int)         {}
func (kind) TailLimit(_ *piece, usual int) int { return min(usual, 100) }

func (kind) NewTail(capacity, _ int) *segment { return &segment{rows: make([]uint64, capacity*words)} }

func (kind) Build(ctx context.Context, rows []uint64, ids rules.IDs, _ live.Resources) (*segment, error) {
	s := &segment{ids: ids}
	for row := ids.Rows - 1; row >= 0; row-- {
		s.rows = append(s.rows, rows[row*words:][:words]...)
	}
	return s, ctx.Err()
}

func (kind) Row(s *segment, row int) []uint64 { return s.rows[(s.ids.Rows-1-row)*words:][:words] }

func (k kind) EachRun(s *segment, visit func(int, []uint64) bool) {
	for row := s.ids.Rows - 1; row >= 0; row-- {
		if !visit(row, k.Row(s, row)) {
			return
		}
	}
}

func (k kind) Write(w io.Writer, s *segment, metadata []byte) (int64, error) {
	file := format.Arrays{Settings: k.Traits().Settings, IDs: s.ids}
	file.Metadata = metadata
	file.List[0] = format.ArrayOf(s.rows)
	return file.Write(w)
}

func decode(data []byte) (loaded live.Loaded[*segment], err error) {
	file, err := format.DecodeArrays(data, measure)
	if err != nil {
		return loaded, err
	}
	rows, ok := format.Numbers[uint64](file.List[0])
	if !ok || len(file.Own) != 1 || int64(len(rows)) != int64(file.IDs.Rows)*words {
		return loaded, format.ErrDamaged
	}
	return live.Loaded[*segment]{Segment: &segment{ids: file.IDs, rows: rows}, Settings: file.Settings}, nil
}

func load(file *format.File) (*index, error) {
	loaded, err := decode(file.Data)
	if err != nil {
		return nil, err
	}
	s := loaded.Settings
	return live.FromFile(kind{s.Own[0], s.MaxMemory, slices.Clone(s.Metadata)}, file, loaded, false)
}

func open(path string) (*index, error) { return format.Open(path, format.OpenOptions{}, load) }

func (k kind) opener() live.Opener[*segment] {
	agree := func(stored *format.Settings) (live.Kind[*segment], error) {
		agreed := k
		if stored == nil {
			return agreed, nil
		}
		if len(stored.Own) != 1 {
			return nil, rules.ErrDamaged
		}
		err := cmp.Or(live.Agree("Seed", &agreed.seed, stored.Own[0]), live.AgreeShared(&agreed.metadata, &agreed.maxMemory, stored))
		return agreed, err
	}
	return live.Opener[*segment]{Measure: measure, Decode: decode, Agree: agree}
}

// find returns the ids of the rows that equal the query, in order.
func find(ix *index, query []uint64) ([]uint64, error) {
	var h live.Hold[*segment]
	if err := ix.Enter(&h); err != nil {
		return nil, err
	}
	defer h.Leave()
	var ids, spare []uint64
	for i := h.First(); i < h.Pieces(); i++ {
		p := h.Piece(i)
		middle := len(ids)
		for row := range p.Rows {
			place := row
			if p.Frozen() {
				place = p.Rows - 1 - row
			}
			if slices.Equal(p.Segment.rows[place*words:][:words], query) && !p.Dead(row) {
				ids = append(ids, p.ID(row))
			}
		}
		if p.Unranked() {
			slices.Sort(ids[middle:])
		}
		spare = live.MergeMatches(ids, middle, spare, cmp.Compare[uint64])
	}
	return ids, nil
}

func rowOf(n uint64) []uint64 { return []uint64{n, ^n, n << 32} }

func TestLifeCycle(t *testing.T) {
	k := kind{seed: 7}
	livetest.Run(t, livetest.Kind[*index, []uint64]{
		Measure: measure,
		Row:     rowOf,
		New:     func() (*index, error) { return live.New(k, new(segment)), nil },
		Open:    open,
		OpenDisk: func(disk folder.Disk, limits live.Limits) (*index, error) {
			return live.OpenDisk(disk, k.opener(), limits)
		},
		Find: find,
		AddIfNew: func(ix *index, id uint64, row []uint64) (uint64, bool, error) {
			match := id
			added, err := ix.AddIfNew(id, row, func() (bool, error) {
				ids, err := find(ix, row)
				if len(ids) > 0 {
					match = ids[0]
				}
				return len(ids) > 0, err
			})
			return match, added, err
		},
	})
}
