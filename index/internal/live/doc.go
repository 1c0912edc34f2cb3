// Package live is the life cycle that all kinds of index share: changes beside queries, ids, merges,
// saving, and the log, checkpoints and recovery of a durable index. It knows nothing of distances.
// A kind of index fills in [Kind], and keeps its own query loop over the pieces of a snapshot.
//
// # Terms
//
// A row is a fixed number of opaque words, with an id. A segment is a kind's own structure of rows.
// A frozen segment is built at once and never changes, and its rows are numbered in order of id,
// whatever order it keeps them in. A growing segment has room for more rows, numbered in order of
// arrival, and a journal has their ids.
//
// A piece is a segment with its ids and its tombstones, which mark the dead rows. A snapshot is the index
// at one moment: some sealed pieces, oldest first, and the tail, which is the growing segment that takes new rows.
//
//	sealed                                      tail
//	[ frozen            ] [ frozen ] [ growing ] [ growing   |   room ]
//	                      \______ a merge _____/
//
// A merge builds one frozen segment from the live rows of neighbouring pieces, in the background. If it
// takes the tail, that is sealed, and serves until the merge ends. A growth builds a larger tail with
// new tables, also in the background. policy.go decides when each is due.
//
// A durable index writes each change to a log before it makes it. A checkpoint names the files of
// the large frozen segments and has a copy of all other rows. Package folder keeps those files.
//
// # Invariants
//
//   - Writers take turns under one lock. A query takes none: it holds one snapshot, and sees every change
//     that returned before it began.
//   - What a snapshot sees never changes. A new row lies past its count of rows, and a new tombstone
//     has a stamp past its count of deaths. So a search must ignore a growing segment's rows from Piece.Rows on.
//   - An id is alive in at most one row of a snapshot. Put kills the old row and adds the new in one snapshot.
//   - A merge or a growth changes no answer. A merge catches up with the deletions made while it ran.
//   - A file stays mapped while a snapshot that has it is held.
//   - Rows from a file are verified before they are merged or saved, so damage never gets new checksums.
//   - A change that could not be logged is not made.
//   - A kind is called for each change, merge or run of rows, and never by a query.
package live
