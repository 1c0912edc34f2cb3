package simd

import "github.com/coverlsh/coverlsh/index/internal/shared/table"

var lineNumbers = func() (numbers [32]uint32) {
	for i := range numbers {
		numbers[i] = uint32(i)
	}
	return numbers
}()

// Prefetch starts to load up to 2 KiB of a vector.
func Prefetch(vector []float32) {
	const perLine = lineBytes / 4
	lines := min((len(vector)+perLine-1)/perLine, len(lineNumbers))
	table.PrefetchRows(vector, perLine, lineNumbers[:lines])
}
