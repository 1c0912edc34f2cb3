package index

import (
	"errors"

	"github.com/coverlsh/coverlsh/index/internal/folder"
	"github.com/coverlsh/coverlsh/index/internal/setup"
)

// Every error of this package wraps one of these, except those of a context, the file
// system, or the caller's reader or writer.
var (
	// ErrOptions means that an option or argument is out of its range.
	ErrOptions = setup.ErrOptions
	// ErrLength means that a slice does not hold the codes or ids that it should.
	ErrLength = setup.ErrLength
	// ErrPadding means that a code has a bit set at or above position Bits.
	ErrPadding = setup.ErrPadding
	// ErrSyntax means that text is not a hexadecimal code.
	ErrSyntax = errors.New("not a hexadecimal code")
	// ErrValue means that an embedding has a NaN.
	ErrValue = setup.ErrValue
	// ErrRadius means that a radius is negative.
	ErrRadius = setup.ErrRadius
	// ErrDuplicateID means that an id is already in use.
	ErrDuplicateID = setup.ErrDuplicateID
	// ErrTooLarge means that the index would exceed its memory or another limit.
	ErrTooLarge = setup.ErrTooLarge
	// ErrNotFound means that the index has no code with an id.
	ErrNotFound = errors.New("no such id")
	// ErrClosed means that the index was used after Close.
	ErrClosed = setup.ErrClosed
	// ErrLocked means that the folder of a durable index is open already, in this process or another.
	ErrLocked = folder.ErrLocked

	// ErrFormat means that a file is not an index file, or a folder not that of an index.
	ErrFormat = setup.ErrFormat
	// ErrVersion means that an index file or folder is from a newer release.
	ErrVersion = setup.ErrVersion
	// ErrTruncated means that an index file ends early.
	ErrTruncated = setup.ErrTruncated
	// ErrDamaged means that an index file or folder fails a checksum, contradicts itself or lacks a part.
	ErrDamaged = setup.ErrDamaged
)
