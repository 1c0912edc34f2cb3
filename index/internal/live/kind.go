package live

import (
	"context"
	"io"

	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A Segment is a pointer to a kind's own structure of rows, frozen or growing.
type Segment interface {
	comparable
	// Bytes bounds the memory held, with the ids of a frozen segment.
	Bytes() int64
}

// A Kind is what the life cycle needs to know about one index. Its methods are called from
// several goroutines, and some under the index's lock, so they must not call the index.
type Kind[S Segment] interface {
	// Traits is called once.
	Traits() Traits
	// Check validates a row of the right length that a folder held.
	Check(words []uint64) error
	// Budget returns the memory for all the segments of an index of so many rows.
	Budget(rows int) int64

	// Build returns a frozen segment of some rows, which may be none, in order of id. It may keep both
	// arguments. Too small a budget must not make it fail: its only error should be the context's.
	Build(ctx context.Context, rows []uint64, ids rules.IDs, resources Resources) (S, error)
	// IDs returns those of a frozen segment.
	IDs(frozen S) *rules.IDs
	// Row returns the words of one row of a frozen segment, which the caller only reads.
	Row(frozen S, row int) []uint64
	// EachRun passes visit each row of a frozen segment once, until it returns false. A run is the words of
	// some rows from first on. Runs may have any length and come in any order, and their slice may be reused.
	EachRun(frozen S, visit func(first int, rows []uint64) bool)
	// CanShrink reports whether Build would make a segment's rows smaller under a smaller budget.
	CanShrink(segment S) bool
	// Write writes the index file of a frozen segment, with the given metadata.
	Write(w io.Writer, frozen S, metadata []byte) (int64, error)

	// NewTail returns a growing segment with room for capacity rows. It will start with about the given number.
	NewTail(capacity, rows int) S
	// Storage returns the words of all the rows that a growing segment has room for. The life cycle writes them.
	Storage(tail S) []uint64
	// Insert tells a growing segment that its storage has the rows from first up to end. Queries
	// may be at work on the rows before first, and see the new ones only after it has returned.
	Insert(tail S, first, end int)
	// TailLimit returns the rows at which the tail costs queries too much, and is frozen. It is given the oldest
	// piece, of which it may read only sizes and costs. The usual limit suits a tail with tables, and
	// is math.MaxInt while all rows are in the tail of an index in memory.
	TailLimit(oldest *Piece[S], usual int) int
}

// Traits are the facts about an index that never change.
type Traits struct {
	format.Settings
	Noun    string // what errors call a row, such as "code"
	Workers int    // the option of that name
	// MergeRatio has a piece merged with those after it once they are 1/MergeRatio of it. A greater
	// ratio leaves fewer pieces for a query, and rebuilds each row more often.
	MergeRatio int

	// These are for a kind that is a Grower.
	GrowAt       float64 // the share of its capacity at which a tail starts to build its successor; below 1
	MaxTailBytes int64   // the largest budget that a tail can use
}

// Resources are what a build may use.
type Resources struct {
	Budget  int64 // in bytes, for all that the segment holds
	Workers int
}

// A Grower is a Kind whose tail gets tables, which are rebuilt in the background as it fills.
// The tail of any other kind is only doubled by NewTail, and is scanned until it is frozen.
type Grower[S Segment] interface {
	// Grow returns an empty growing segment to succeed a tail that has the given rows. Its capacity must exceed
	// room.Least, even if that breaks the budget. Its only error is the context's.
	Grow(ctx context.Context, rows []uint64, room Room) (Successor[S], error)
	// Crowded reports whether the rows that a tail has taken have made its tables so slow that it
	// should be frozen. It is asked now and then, under the index's lock.
	Crowded(tail S) bool
}

// Room is what a tail's successor has to fit.
type Room struct {
	Budget   int64 // for its rows and tables
	RowBytes int64 // of the words and the id of each row that it has room for
	Outgrown int64 // the bytes of the tail, which serves until its successor is ready
	Least    int   // the capacity of that tail
}

// A Successor is the next tail, with tables that are not yet cleared.
type Successor[S Segment] struct {
	Segment S
	Tables  Tables
	Cramped bool // whether a frozen segment would answer queries several times as fast; it is then frozen at once
}

// Tables are those of a successor. A growth clears and fills them in short steps, in place of Kind.Insert.
type Tables interface {
	TableCount() int
	TotalBytes() int64
	// Clear empties one of some equal shares of a table.
	Clear(table, share, shares int)
	// Fill has one table take the rows from first up to end, which are in the storage.
	Fill(table, first, end int)
}

// Loaded is what the file of an index holds.
type Loaded[S Segment] struct {
	Segment  S // frozen
	Settings format.Settings
	// Stale means that the file's tables are of another format and were left out, so it must be rebuilt.
	Stale bool
}

// An Opener is what a durable index needs of its kind before the folder's settings are known.
type Opener[S Segment] struct {
	Measure format.Measure
	Workers int // the option of that name
	// Decode reads a whole file that Kind.Write wrote. The result may be a view of data.
	Decode func(data []byte) (Loaded[S], error)
	// Agree returns the kind for the caller's options and the folder's settings, which are nil for a new folder.
	// They have the right measure, and the rest is for it to check. It may be called several times.
	Agree func(stored *format.Settings) (Kind[S], error)
}
