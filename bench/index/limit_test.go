package index

import (
	"fmt"
	"testing"

	"github.com/coverlsh/coverlsh/internal/memory"
)

var sink uint64

// BenchmarkLimit measures the machine's time for a random cache line, on huge pages
// like the tables: with as many reads in flight as the core allows, and with one.
func BenchmarkLimit(b *testing.B) {
	const lineWords, reads = 8, 1 << 16
	for _, mebibytes := range []int{16, 256} {
		words := lazy(func(*testing.B) *[]uint64 {
			words := memory.Make[uint64](mebibytes << 20 / 8)
			// A full-period generator, modulo the lines, links them all in one cycle.
			for line := range len(words) / lineWords {
				words[line*lineWords] = (uint64(line)*0x2545f4914f6cdd1d + 0x9e3779b97f4a7c15) % uint64(len(words)/lineWords) * lineWords
			}
			return &words
		})
		b.Run(fmt.Sprintf("op=RandomLine/size=%dMiB/impl=overlapped", mebibytes), func(b *testing.B) {
			words, state := *words(b), uint64(1)
			for b.Loop() {
				state = overlapped(words, state, reads)
			}
			perItem(b, reads)
		})
		b.Run(fmt.Sprintf("op=RandomLine/size=%dMiB/impl=dependent", mebibytes), func(b *testing.B) {
			words, at := *words(b), uint64(0)
			for b.Loop() {
				for range reads {
					at = words[at]
				}
			}
			sink += at
			perItem(b, reads)
		})
	}
}

func overlapped(words []uint64, state uint64, reads int) uint64 {
	var sum uint64
	mask := uint64(len(words)-1) &^ 7
	for range reads {
		state = state*0x2545f4914f6cdd1d + 1
		sum += words[state>>32&mask]
	}
	sink += sum
	return state
}
