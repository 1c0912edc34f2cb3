package minhash

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
)

// A kind is the MinHash index as its life cycle sees it. A row is the components of a signature,
// and every segment has a table for each band of the one scheme.
type kind struct {
	scheme
	maxMemory int64
	workers   int
	metadata  []byte // which no option sets; what a file has is kept

	// The writers' lock guards the rest.
	offered offer
	writer  scratch
}

var _ live.Grower[*segment] = (*kind)(nil)

const (
	// mergeRatio is lower than for binary codes, as a row costs far more to copy.
	mergeRatio = 4
	// growAt is late, as a growth holds two copies of the rows.
	growAt = 15.0 / 16
	// maxTailBytes keeps a tail's tables well within what they can address.
	maxTailBytes = 2 * table.MaxGrowingWords
)

func (k *kind) Traits() live.Traits {
	return live.Traits{
		Settings:     k.settings(),
		Noun:         "signature",
		Workers:      k.workers,
		MergeRatio:   mergeRatio,
		GrowAt:       growAt,
		MaxTailBytes: maxTailBytes,
	}
}

// Check accepts every row, as a component can have any value.
func (k *kind) Check([]uint64) error { return nil }

func (k *kind) Budget(rows int) int64 { return rules.Budget(k.maxMemory, k.rowBytes(rows)) }

func (k *kind) rowBytes(rows int) int64 { return 8 * int64(rows) * int64(k.words()) }

// Build ignores the budget. Fewer bands would change the answers, and a scan in place of the
// tables would mostly save a tenth of the memory, for queries that take thousands of times as long.
func (k *kind) Build(ctx context.Context, rows []uint64, ids rules.IDs, resources live.Resources) (s *segment, err error) {
	s = &segment{rows: rows, ids: ids}
	if k.bands == 0 || ids.Rows == 0 {
		return s, nil
	}
	s.tableBytes = hashtables.Bytes(k.bands, ids.Rows)
	spares := make([]scratch, resources.Workers)
	s.frozen, err = hashtables.BuildStaged(ctx, k.bands, ids.Rows, resources.Workers, func(worker int, dst []uint64, first, row int) {
		k.hashBands(dst, k.unpack(rows, row, &spares[worker]), first)
	})
	return s, err
}

func (k *kind) CanShrink(*segment) bool { return false }

func (k *kind) IDs(s *segment) *rules.IDs { return &s.ids }

func (k *kind) Row(s *segment, row int) []uint64 { return s.rows[row*k.words():][:k.words()] }

func (k *kind) EachRun(s *segment, visit func(first int, rows []uint64) bool) { visit(0, s.rows) }
