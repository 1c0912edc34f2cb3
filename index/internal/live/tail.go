package live

// add gives a tail that is not yet published one more row, which lies past those that readers see.
// A planned tail always has room, as its growth holds back the writer. Any other is doubled here.
func (ix *Index[S]) add(tail *Piece[S], id uint64, words []uint64) {
	if tail.journal == nil || tail.Rows == tail.journal.capacity {
		ix.double(tail, id)
	}
	// The kind is not given the caller's slice, which an interface would move to the heap.
	copy(ix.kind.Storage(tail.Segment)[tail.Rows*len(words):], words)
	tail.journal = tail.journal.add(tail.Rows, id)
	ix.kind.Insert(tail.Segment, tail.Rows, tail.Rows+1)
	tail.Rows++
}

// double moves the rows to a larger segment without tables. The id is that of the row to come.
func (ix *Index[S]) double(tail *Piece[S], id uint64) {
	const firstCapacity = 64
	if tail.Rows > 0 {
		id = tail.ID(0)
	}
	larger := ix.emptyTail(ix.kind.NewTail(max(2*tail.Rows, firstCapacity), max(tail.Rows, firstCapacity)), id)
	if tail.Rows > 0 {
		ix.copyRows(&larger, tail, tail.Rows)
		ix.kind.Insert(larger.Segment, 0, tail.Rows)
	}
	tail.Segment = larger.Segment
	tail.journal = larger.journal
}

// emptyTail returns the piece of a growing segment without rows, whose first will have the given id.
func (ix *Index[S]) emptyTail(segment S, firstID uint64) Piece[S] {
	capacity := len(ix.kind.Storage(segment)) / ix.traits.Words
	return Piece[S]{Segment: segment, roster: roster{journal: newJournal(capacity, firstID)}}
}

// copyRows gives a tail the words and ids of another's rows, up to end. It leaves the tables to the caller.
func (ix *Index[S]) copyRows(to, from *Piece[S], end int) {
	words := ix.traits.Words
	copy(ix.kind.Storage(to.Segment)[to.Rows*words:], ix.kind.Storage(from.Segment)[to.Rows*words:end*words])
	to.journal = to.journal.addFrom(from.journal, to.Rows, end)
	to.Rows = end
}

// tailRows returns the words of a growing piece's rows.
func (ix *Index[S]) tailRows(p *Piece[S]) []uint64 {
	return ix.kind.Storage(p.Segment)[:p.Rows*ix.traits.Words]
}
