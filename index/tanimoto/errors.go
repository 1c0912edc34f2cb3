package tanimoto

import "github.com/coverlsh/coverlsh/index/internal/setup"

// Every error of this package wraps one of these, except those of a context, the file system,
// or the caller's reader or writer. Each is the same value as its namesake in package index.
var (
	// ErrOptions means that an option, a threshold or a k is out of its range.
	ErrOptions = setup.ErrOptions
	// ErrLength means that a slice does not hold the codes or ids that it should.
	ErrLength = setup.ErrLength
	// ErrPadding means that a code has a bit set at or above position Bits.
	ErrPadding = setup.ErrPadding
	// ErrDuplicateID means that two codes have the same id.
	ErrDuplicateID = setup.ErrDuplicateID
	// ErrTooLarge means that the index would exceed its memory or another limit.
	ErrTooLarge = setup.ErrTooLarge
	// ErrClosed means that the index was used after Close.
	ErrClosed = setup.ErrClosed

	// ErrFormat means that a file is not that of a Tanimoto index.
	ErrFormat = setup.ErrFormat
	// ErrVersion means that an index file is from a newer release.
	ErrVersion = setup.ErrVersion
	// ErrTruncated means that an index file ends early.
	ErrTruncated = setup.ErrTruncated
	// ErrDamaged means that an index file fails a checksum or contradicts itself.
	ErrDamaged = setup.ErrDamaged
)
