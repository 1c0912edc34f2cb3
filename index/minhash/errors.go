package minhash

import (
	"errors"

	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Every error of this package, except those of a context or the file system, wraps one of these.
// Namesakes in package index and the other schemes are the same value.
var (
	// ErrOptions means that an option or argument is out of its range.
	ErrOptions = rules.ErrOptions
	// ErrLength means that a slice does not hold the weights or ids that it should.
	ErrLength = rules.ErrLength
	// ErrValue means that a weight is out of its range, or a Signature lacks what a call needs.
	ErrValue = rules.ErrValue
	// ErrMismatch means that two signatures, or an index and a signature, have different Params.
	ErrMismatch = errors.New("signatures cannot be compared")
	// ErrDuplicateID means that two signatures have the same id.
	ErrDuplicateID = rules.ErrDuplicateID
	// ErrTooLarge means that the signatures alone exceed the memory budget or another limit.
	ErrTooLarge = rules.ErrTooLarge
	// ErrClosed means that the index was used after Close.
	ErrClosed = rules.ErrClosed
	// ErrLocked means that the folder of a durable index is open already, in this process or another.
	ErrLocked = folder.ErrLocked

	// ErrFormat means that bytes are not an encoded signature, or a file or folder not that of a MinHash index.
	ErrFormat = rules.ErrFormat
	// ErrVersion means that an encoded signature, an index file or a folder is from a newer release.
	ErrVersion = rules.ErrVersion
	// ErrTruncated means that an encoded signature or an index file ends early.
	ErrTruncated = rules.ErrTruncated
	// ErrDamaged means that an encoded signature, an index file or a folder fails a checksum,
	// contradicts itself or lacks a part.
	ErrDamaged = rules.ErrDamaged
)
