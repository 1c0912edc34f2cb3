package index

import (
	"errors"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Every error of this package wraps one of these, except those of a context, the file
// system, or the caller's reader or writer.
var (
	// ErrOptions means that an option or argument is out of its range.
	ErrOptions = rules.ErrOptions
	// ErrLength means that a slice does not hold the codes or ids that it should.
	ErrLength = rules.ErrLength
	// ErrPadding means that a code has a bit set at or above position Bits.
	ErrPadding = rules.ErrPadding
	// ErrSyntax means that text is not a hexadecimal code.
	ErrSyntax = errors.New("not a hexadecimal code")
	// ErrValue means that an embedding has a NaN.
	ErrValue = rules.ErrValue
	// ErrRadius means that a radius is negative.
	ErrRadius = rules.ErrRadius
	// ErrDuplicateID means that an id is already in use.
	ErrDuplicateID = rules.ErrDuplicateID
	// ErrTooLarge means that the index would exceed its memory or another limit.
	ErrTooLarge = rules.ErrTooLarge
	// ErrNotFound means that the index has no code with an id.
	ErrNotFound = live.ErrNotFound
	// ErrClosed means that the index was used after Close.
	ErrClosed = rules.ErrClosed
	// ErrLocked means that the folder of a durable index is open already, in this process or another.
	ErrLocked = folder.ErrLocked

	// ErrFormat means that a file is not an index file, or a folder not that of an index.
	ErrFormat = rules.ErrFormat
	// ErrVersion means that an index file or folder is from a newer release.
	ErrVersion = rules.ErrVersion
	// ErrTruncated means that an index file ends early.
	ErrTruncated = rules.ErrTruncated
	// ErrDamaged means that an index file or folder fails a checksum, contradicts itself or lacks a part.
	ErrDamaged = rules.ErrDamaged
)
