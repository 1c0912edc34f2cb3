package live

import (
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// An idFilter is a Bloom filter of a merged segment's ids, with a byte an id and
// three bits of one word for each. Add must rule an id out in every segment, and
// this does so for 96% of them with one cache miss, where bisection takes five.
type idFilter struct{ words []uint64 }

// newIDFilter returns nil for no ids.
func newIDFilter(ids []uint64) *idFilter {
	if len(ids) == 0 {
		return nil
	}
	f := &idFilter{memory.Make[uint64](len(ids)/8 + 1)}
	for _, id := range ids {
		word, bits := f.place(id)
		*word |= bits
	}
	return f
}

func (f *idFilter) place(id uint64) (word *uint64, bits uint64) {
	hash := splitmix.Mix(id ^ idSalt)
	return &f.words[hash>>32*uint64(len(f.words))>>32], 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63)
}

// rulesOut reports whether id is surely absent. A nil filter rules nothing out.
func (f *idFilter) rulesOut(id uint64) bool {
	if f == nil {
		return false
	}
	word, bits := f.place(id)
	return *word&bits != bits
}

func (f *idFilter) bytes() int64 {
	if f == nil {
		return 0
	}
	return 8 * int64(len(f.words))
}
