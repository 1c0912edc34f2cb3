package minhash

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A batch is the signatures of a build or a join, which it reads where they are. Its rows are in order of id.
type batch struct {
	scheme
	ids        rules.IDs
	signatures []Signature
	order      []uint32 // where each row is in signatures, or nil if in its place
}

// newBatch checks the arguments of Build, and plans the bands. The signatures count against the
// budget even if they are not copied, so that a join has the bands, and so the answers, of a built index.
func newBatch(ctx context.Context, signatures []Signature, ids []uint64, opts Options) (b *batch, err error) {
	b = &batch{signatures: signatures}
	b.scheme, err = opts.scheme(signatures)
	if err != nil {
		return nil, err
	}
	b.ids, b.order, err = rules.SortIDs(ctx, ids, len(signatures))
	if err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if b.rows() == 0 {
		b.planForGrowth()
		return b, nil
	}
	data := 4*int64(b.rows())*int64(b.params.Size) + b.ids.Bytes()
	room, err := sizing.Room(opts.MaxMemory, data)
	if err != nil {
		return nil, err
	}
	padding := 4 * int64(b.rows()) * int64(b.params.Size%2) // a row is whole words
	b.planBands(b.rows(), max(room-padding, 0))
	return b, nil
}

func (b *batch) rows() int { return b.ids.Rows }

func (b *batch) row(row int) []uint32 {
	if b.order != nil {
		row = int(b.order[row])
	}
	return b.signatures[row].words[:b.params.Size]
}

// differing is the distance between two rows: the components in which they differ.
func (b *batch) differing(first, second uint32) int {
	return b.params.Size - agree(b.row(int(first)), b.row(int(second)))
}

// matches reports whether two rows are a pair.
func (b *batch) matches(first, second uint32) bool {
	_, matches := b.compare(b.row(int(first)), b.row(int(second)))
	return matches
}
