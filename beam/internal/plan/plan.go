// Package plan decides which tasks of a distributed join get which rows.
//
// Two codes within the radius agree on all the bits of at least one mask of a covering family,
// and so have the same key under it. Every row is sent once for each mask, to a task that its
// key picks, so every pair meets somewhere. It may meet under several masks, and belongs to the
// first on which its codes agree. Nothing has to be deduplicated afterwards.
//
// Most keys share a task, their shard. A key with too much for one task is cut: its rows are
// dealt into slices, and each two slices meet in a task of their own.
//
//	self-join    0  1  2        two sets   right 0  1  2
//	         0   ·                     left 0    ·  ·  ·
//	         1   ·  ·                       1    ·  ·  ·
//	         2   ·  ·  ·
//
// The empty mask covers every radius by itself, with one key for all codes. Cutting that key is
// the plan for sets that are small or radii that are large, and needs no code of its own.
//
// Every plan is exact. The sample and the costs decide only speed and the size of tasks.
package plan

import (
	"fmt"
	"math/bits"
	"slices"
	"sort"
)

// A Plan is the masks of a join, and the tasks of each. Tasks are numbered from 0, mask by mask.
type Plan struct {
	Options Options
	TwoSets bool
	Masks   []Mask // none if there can be no pair
	End     int    // one more than the last task

	// The size of the input, and predictions for people.
	Codes, InputBytes, ShuffledBytes int64
	Tasks, CutKeys                   int
}

// A Mask is a set of bit positions, and the tasks that its keys go to.
type Mask struct {
	Bits []uint64
	// Shards is the number of tasks, from First on, over which keys are spread unless they are placed.
	First, Shards int
	Placed        map[uint64]Grid
}

// A Grid is the tasks of one key, from First on. It has Left by Right slices, or the triangle of
// that square in a self-join. A grid of one slice may share its task with other keys.
type Grid struct{ First, Left, Right int }

// Keys returns, in the memory of dst, a hash for each code of its bits that are in the mask. Codes
// that differ there may share a key, which costs only a comparison.
func (m *Mask) Keys(dst, codes []uint64) []uint64 {
	words := len(m.Bits)
	dst = slices.Grow(dst[:0], len(codes)/words)[:len(codes)/words]
	if words == 1 {
		mask := m.Bits[0]
		for i, code := range codes {
			dst[i] = mix(code & mask)
		}
		return dst
	}
	clear(dst)
	for word, mask := range m.Bits {
		for i, key := range dst {
			dst[i] = mix(key ^ codes[i*words+word]&mask)
		}
	}
	return dst
}

// mix spreads any bits of x over both the high bits, which pick a shard, and the low, which pick a run.
func mix(x uint64) uint64 {
	high, low := bits.Mul64(x, 0x9e3779b97f4a7c15)
	high, low = bits.Mul64(high^low, 0xbf58476d1ce4e5b9)
	return high ^ low
}

// Owner returns the first mask on which two codes agree, or -1.
func (p *Plan) Owner(a, b []uint64) int {
masks:
	for m := range p.Masks {
		for i, mask := range p.Masks[m].Bits {
			if (a[i]^b[i])&mask != 0 {
				continue masks
			}
		}
		return m
	}
	return -1
}

// MaskOf returns the number of the mask that a task is for.
func (p *Plan) MaskOf(task int) int {
	return sort.Search(len(p.Masks), func(m int) bool { return p.Masks[m].First > task }) - 1
}

// String describes the plan in one line, for people.
func (p *Plan) String() string {
	text := fmt.Sprintf("%s of %d bits at radius %d: ", count(p.Codes, "code"), p.Options.Bits, p.Options.Radius)
	if len(p.Masks) == 0 {
		return text + "nothing to join"
	}
	weight := 0
	for _, mask := range p.Masks {
		for _, word := range mask.Bits {
			weight += bits.OnesCount64(word)
		}
	}
	if weight == 0 {
		text += "no masks"
	} else {
		text += fmt.Sprintf("%s of about %d bits, %s cut", count(int64(len(p.Masks)), "mask"),
			(weight+len(p.Masks)/2)/len(p.Masks), count(int64(p.CutKeys), "heavy key"))
	}
	return text + fmt.Sprintf(", %s; shuffles %s, %.1f times the codes and ids",
		count(int64(p.Tasks), "task"), Size(p.ShuffledBytes), float64(p.ShuffledBytes)/float64(p.InputBytes))
}

func count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// Size writes a number of bytes for people.
func Size(bytes int64) string {
	if bytes < 1024 {
		return count(bytes, "byte")
	}
	power := (bits.Len64(uint64(bytes)) - 1) / 10
	return fmt.Sprintf("%.1f %ciB", float64(bytes)/float64(int64(1)<<(10*power)), " KMGTPE"[power])
}
