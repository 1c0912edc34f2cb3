package twolevel

import (
	"slices"
	"unsafe"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A partition is the hash function of one table.
type partition struct {
	carvings []carving
	axes     [viewAxes]uint8 // in a random order, capAxes for each cap carving
	caps     *capCounts
	// The outer buckets that the inner level splits, by ascending hash, and the
	// centres of their balls.
	crowded []uint64
	centres []float32
}

// newPartition carves a sample of points, and encloses each bucket that gets at
// least crowd of them.
func newPartition(sample []float32, crowd, carvings int, random *splitmix.Source) *partition {
	t := &partition{carvings: make([]carving, carvings)}
	for axis := range t.axes {
		t.axes[axis] = uint8(axis)
	}
	draw.Some(random, t.axes[:], viewAxes)
	// The outer level takes the axes that the inner one is least likely to reach.
	for i := range t.carvings {
		t.carvings[i] = newCarving(t.axes[viewAxes-(i+1)*ballAxes:], random)
	}
	members := map[uint64][]uint32{}
	for i := range len(sample) / viewAxes {
		bucket := t.outer(pointAt(sample, i))
		if members[bucket] = append(members[bucket], uint32(i)); len(members[bucket]) == crowd {
			t.crowded = append(t.crowded, bucket)
		}
	}
	slices.Sort(t.crowded)
	t.centres = make([]float32, len(t.crowded)*viewAxes)
	var r ruler
	for i, bucket := range t.crowded {
		*pointAt(t.centres, i) = enclose(sample, members[bucket], &r)
	}
	return t
}

func (t *partition) bytes() int64 {
	return int64(unsafe.Sizeof(*t)) + int64(len(t.carvings))*int64(unsafe.Sizeof(carving{})) + 8*int64(cap(t.crowded)) + 4*int64(len(t.centres))
}

func (t *partition) outer(p *point) (hash uint64) {
	for i := range t.carvings {
		hash = t.carvings[i].absorb(hash, p)
	}
	return hash
}

// hashes appends those of p in its own shell and in up to reach shells on each
// side: 0 to store it, and 1 to look for its matches. The ruler is set to p.
func (t *partition) hashes(dst []uint64, p *point, r *ruler, reach int) []uint64 {
	hash := t.outer(p)
	ball, crowded := slices.BinarySearch(t.crowded, hash)
	if !crowded {
		return append(dst, splitmix.Mix(hash))
	}
	distance, centre := radii(r.measure(t.centres, uint32(ball))[0]), pointAt(t.centres, ball)
	caps := 0 // so far; outer shells have no fewer than inner ones
	for shell := max(int(distance)-reach, 0); shell <= int(distance)+reach; shell++ {
		for ; caps < t.caps.in(shell); caps++ {
			hash = hashtables.Absorb(hash, findCap(t.axes[caps*capAxes:], p, centre, distance)+1)
		}
		dst = append(dst, splitmix.Mix(hash+uint64(shell)+1))
	}
	return dst
}
