package index

import (
	"math/bits"

	"github.com/coverlsh/coverlsh/index"
)

// loop is a plain math/bits scan, with its own loop for one word.
func (w *workload) loop(dst []index.Match, query []uint64) []index.Match {
	radius := w.radius
	if w.words == 1 {
		q := query[0]
		for row, code := range w.codes {
			if d := bits.OnesCount64(code ^ q); d <= radius {
				dst = append(dst, index.Match{ID: uint64(row), Distance: d})
			}
		}
		return dst
	}
	for row := range w.rows() {
		d := 0
		for i, word := range w.code(row) {
			d += bits.OnesCount64(word ^ query[i])
		}
		if d <= radius {
			dst = append(dst, index.Match{ID: uint64(row), Distance: d})
		}
	}
	return dst
}
