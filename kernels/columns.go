package kernels

// AVX2 has no instruction that counts bits, so each plane of a weighted count costs
// it a look-up for each nibble of a code. Over many rows it pays to tabulate the
// query instead: for each nibble, the sum that each of its 16 values adds. One
// look-up then serves four planes, and a whole column of 16 rows.

import (
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
)

const (
	columnRows = 16
	partWords  = 4 // a vector
	// Wider codes would overflow sums of 16 bits.
	maxColumnWords = 64
	// Fewer rows do not pay for making the tables, nor fewer planes for transposing the rows.
	minTabulatedRows   = 128
	minTabulatedPlanes = 3
)

// partTables has a vector for either nibble of the 16 bytes that each half of a part has.
type partTables [16][2][32]uint8

const partTableElements = int(unsafe.Sizeof(partTables{}) / 4)

// inColumns reports whether a weighted count of rows in order should use tables.
func inColumns(rows, words, planes int) bool {
	fits := words >= partWords && words <= maxColumnWords
	pays := rows >= minTabulatedRows && planes >= minTabulatedPlanes
	return backend.IsAVX2() && fits && pays
}

// weighInColumns is weighInOrder with tables. Only its callers need a stack that
// holds them, and most queries need only the smaller one to be cleared.
//
//go:noinline
func (w weighing) weighInColumns(dst []uint32) {
	const few, most = 8, maxPlanes / planesAtOnce * maxColumnWords / partWords
	passes := (w.planeCount + planesAtOnce - 1) / planesAtOnce
	var buffer []uint32
	if passes*w.parts() <= few {
		buffer = new([few*partTableElements + lineElements]uint32)[:]
	} else {
		buffer = new([most*partTableElements + lineElements]uint32)[:]
	}
	w.tables = unsafe.Slice((*partTables)(unsafe.Pointer(&fromLine(buffer)[0])), passes*w.parts())
	for p := range w.planeCount {
		tabulateAVX2(w.tablesFor(p), &w.planes[p*w.words], w.words, p%planesAtOnce)
	}
	w.weighInOrder(dst)
}

// parts returns how many vectors cover a code.
func (w *weighing) parts() int { return (w.words + partWords - 1) / partWords }

// tablesFor returns the tables of the pass that takes a plane.
func (w *weighing) tablesFor(plane int) *partTables { return &w.tables[plane/planesAtOnce*w.parts()] }
