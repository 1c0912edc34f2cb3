package cosine

import (
	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Every error of this package wraps one of these, except those of a context, the file system,
// or the caller's reader or writer. Each is the same value as its namesakes in the other indexes.
var (
	// ErrOptions means that an option, a threshold or a k is out of its range.
	ErrOptions = rules.ErrOptions
	// ErrLength means that a slice does not hold the vectors or ids that it should.
	ErrLength = rules.ErrLength
	// ErrValue means that a vector has a NaN or an infinity, or is zero and so has no direction.
	ErrValue = rules.ErrValue
	// ErrDuplicateID means that an id is already in use.
	ErrDuplicateID = rules.ErrDuplicateID
	// ErrTooLarge means that the index would exceed its memory or another limit.
	ErrTooLarge = rules.ErrTooLarge
	// ErrClosed means that the index was used after Close.
	ErrClosed = rules.ErrClosed
	// ErrLocked means that the folder of a durable index is open already, in this process or another.
	ErrLocked = folder.ErrLocked

	// ErrFormat means that a file or folder is not that of a cosine index.
	ErrFormat = rules.ErrFormat
	// ErrVersion means that an index file or folder is from a newer release.
	ErrVersion = rules.ErrVersion
	// ErrTruncated means that an index file ends early.
	ErrTruncated = rules.ErrTruncated
	// ErrDamaged means that an index file or folder fails a checksum, contradicts itself or lacks a part.
	ErrDamaged = rules.ErrDamaged
)
