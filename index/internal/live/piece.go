package live

import (
	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/internal/mapfile"
)

// A Piece is a segment with its ids and deletions, as far as one snapshot sees it.
type Piece[S Segment] struct {
	Segment S
	roster
	merge *merge[S] // that will replace the piece; only writers look at it

	// These are for a frozen segment.
	file   *mapfile.Mapping // that the segment lies in, or nil
	stored *folder.Segment  // if the segment has a file in a durable index's folder
	verify func() error     // checks the file that the segment came from, or is nil

	// These are for a growing segment.
	planned bool // whether a growth has made it; until then it has no tables
	cramped bool // whether it should be frozen at once, for want of memory or of speed
}

// frozenPiece returns the piece of a frozen segment, with all its rows alive.
func (ix *Index[S]) frozenPiece(segment S) Piece[S] {
	ids := ix.kind.IDs(segment)
	return Piece[S]{Segment: segment, roster: roster{Rows: ids.Rows, ids: ids}}
}

// eachRun is Kind.EachRun for any piece.
func (ix *Index[S]) eachRun(p *Piece[S], visit func(first int, rows []uint64) bool) {
	if p.Frozen() {
		ix.kind.EachRun(p.Segment, visit)
	} else {
		visit(0, ix.tailRows(p))
	}
}

// each passes yield a piece's live rows, copied to words, and reports whether it took all.
func (ix *Index[S]) each(p *Piece[S], words []uint64, yield func(uint64, []uint64) bool) bool {
	more := true
	ix.eachRun(p, func(first int, rows []uint64) bool {
		for i := range len(rows) / len(words) {
			if p.Dead(first + i) {
				continue
			}
			copy(words, rows[i*len(words):])
			if !yield(p.ID(first+i), words) {
				more = false
				break
			}
		}
		return more
	})
	return more
}

// damage returns what is wrong with the piece's file, which the caller must hold.
func (p *Piece[S]) damage() error {
	if p.verify == nil {
		return nil
	}
	return p.verify()
}

func (p *Piece[S]) bytes() int64 {
	if p.ids == nil && p.journal == nil { // a tail without rows has no segment
		return 0
	}
	return p.Segment.Bytes() + p.journal.bytes() + p.filter.bytes() + p.tombstones.bytes()
}
