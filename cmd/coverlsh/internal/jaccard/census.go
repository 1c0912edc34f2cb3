package jaccard

import (
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// A census estimates how many members of a group have each shingle. It may take a single shingle, which
// only one has, for a shared one, but never the reverse. Other errors only make an index slower.
type census struct {
	marks  []marks
	counts []uint32 // of the occurrences after the first, by hash
}

// marks is a word of two Bloom filters: of the shingles that were seen, and of those seen again.
type marks struct{ once, twice uint64 }

// censusSize returns the length of both tables for so many shingles, with repeats. A small census
// can afford four times the room, and so a tenth of the errors.
func censusSize(shingles int64) int {
	const smallSize = 1 << 20
	return int(max(shingles/16, min(shingles/4, smallSize))) + 1
}

const censusEntryBytes = 20

func newCensus(shingles int64) *census {
	size := censusSize(shingles)
	return &census{marks: memory.Make[marks](size), counts: memory.Make[uint32](size)}
}

// place returns where a shingle is in the tables, and its bits in the marks.
func (c *census) place(shingle uint64) (entry, mask uint64) {
	entry, _ = bits.Mul64(shingle, uint64(len(c.marks)))
	return entry, 1<<(shingle>>1%64) | 1<<(shingle>>7%64) | 1<<(shingle>>13%64)
}

func (c *census) add(set []uint64) {
	for _, shingle := range set {
		entry, mask := c.place(shingle)
		m := &c.marks[entry]
		if m.once&mask == mask {
			m.twice |= mask
			c.counts[entry]++
		}
		m.once |= mask
	}
}

// A token is a shingle as an index sees it: its count in the high half, and a hash in the low half.
// So tokens sort with the rarest first. Two shingles with one token only cause needless candidates.
type token uint64

// appendShared appends the tokens of a set's shingles that are not single.
func (c *census) appendShared(dst []token, set []uint64) []token {
	for _, shingle := range set {
		entry, mask := c.place(shingle)
		if c.marks[entry].twice&mask == mask {
			dst = append(dst, token(c.counts[entry])<<32|token(uint32(shingle>>1)))
		}
	}
	return dst
}

// sortRarest moves the n least tokens to the front, in order.
func sortRarest(tokens []token, n int) {
	// Each round halves the part that holds the n-th token. They are few, as a pivot can be bad.
	const rounds, fewTokens = 10, 12
	first, end := 0, len(tokens)
	for round := 0; round < rounds && end-first > fewTokens; round++ {
		part := tokens[first:end]
		a, b, c := part[0], part[len(part)/2], part[len(part)-1]
		pivot := max(min(a, b), min(max(a, b), c))
		below := 0
		for i, t := range part {
			part[i], part[below] = part[below], t
			_, isBelow := bits.Sub64(uint64(t), uint64(pivot), 0)
			below += int(isBelow)
		}
		if first+below < n {
			first += below
		} else {
			end = first + below
		}
	}
	slices.Sort(tokens[:end])
}
