// Package durable benchmarks an index in a folder against a plain one. docs/durable.md
// gives the method and the results. The folders are made in TMPDIR, which should be on a disk.
//
// A benchmark named vs=NAME times both by turns, and reports as x-NAME the durable
// index's time over the other's.
package durable
