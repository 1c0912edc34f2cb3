package table

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// inputOf gives every table the same entries, and skips each row divisible by skip.
func inputOf(entries []uint64, skip int) Input {
	in := Input{Rows: len(entries), Postings: len(entries), Entries: func(dst []uint64, _, first int) { copy(dst, entries[first:]) }}
	if skip > 0 {
		in.Skip = make([]uint64, (len(entries)+63)/64)
		for row := 0; row < len(entries); row += skip {
			in.Skip[row/64] |= 1 << (row % 64)
			in.Postings--
		}
	}
	return in
}

func lookUp(s *Set, table int, key uint32, filter Filter) (rows []uint32) {
	probes := []Probe{{Filter: filter}}
	s.Aim(&probes[0], table, key)
	s.PrefetchBuckets(probes)
	for probes, _ = s.Locate(probes); len(probes) > 0; {
		rows, probes, _ = s.Collect(rows, probes)
	}
	return rows
}

// crowdedKeys returns distinct keys that all hash to the highest 1/64 of the slots.
func crowdedKeys(n int) (keys []uint32) {
	for key := uint32(0); len(keys) < n; key++ {
		if hash(key)>>26 == 63 {
			keys = append(keys, key)
		}
	}
	return keys
}

func TestLookupGivesExactlyTheSlot(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	crowded := crowdedKeys(2000)
	for _, c := range []struct {
		name             string
		n, keyBits, skip int
		key              func() uint32
	}{
		{"empty", 0, 32, 0, rng.Uint32},
		{"one", 1, 32, 0, rng.Uint32},
		{"distinct", 40000, 32, 0, rng.Uint32},
		{"skipping", 5000, 32, 3, rng.Uint32},
		{"few keys", 40000, 9, 0, func() uint32 { return rng.Uint32N(512) }},
		{"one key", 9000, 32, 0, func() uint32 { return 7 }},
		{"crowded", 2000, 32, 0, func() uint32 { return crowded[rng.IntN(len(crowded))] }},
	} {
		entries := make([]uint64, c.n)
		for i := range entries {
			entries[i] = uint64(c.key()) | uint64(rng.Uint32())<<32
		}
		in := inputOf(entries, c.skip)
		size := bits.Len(uint(c.n))
		shapes := []Shape{NewShape(in.Postings, c.keyBits, size+2), NewShape(in.Postings, c.keyBits, size-3), NewShape(in.Postings, c.keyBits, size+9)}
		for _, filtered := range []bool{false, true} {
			s, err := Build(t.Context(), in, shapes, filtered, 1, nil)
			if err != nil {
				t.Fatal(err)
			}
			if again, _ := Build(t.Context(), in, shapes, filtered, 3, nil); !reflect.DeepEqual(s, again) {
				t.Errorf("%s: the set depends on the workers", c.name)
			}
			if c.name == "crowded" && s.Shapes[0] == shapes[0] {
				t.Errorf("the keys did not crowd the directory")
			}
			for table, shape := range s.Shapes {
				slotOf := func(key uint32) uint64 { return uint64(hash(key)) >> (32 - shape.SlotBits) }
				want, keys := map[uint64][]uint32{}, []uint32{}
				for row, entry := range entries {
					slot := slotOf(uint32(entry))
					if want[slot] == nil {
						keys = append(keys, uint32(entry), rng.Uint32())
					}
					if c.skip == 0 || row%c.skip != 0 {
						want[slot] = append(want[slot], uint32(row))
					}
				}
				for _, key := range append(keys, 0) {
					if got := lookUp(s, table, key, Filter{Bound: 32}); !slices.Equal(got, want[slotOf(key)]) {
						t.Fatalf("%s, table %d, key %#x: got %d rows, want %d", c.name, table, key, len(got), len(want[slotOf(key)]))
					}
				}
			}
		}
	}
}

// Seven tables leave some over for every number of teams but one and seven.
func TestTeamsBuildTheSameSet(t *testing.T) {
	const rows = 40000
	in := Input{Rows: rows, Postings: rows, Entries: func(dst []uint64, table, first int) {
		for i := range dst {
			dst[i] = uint64(first+i) * uint64(2*table+1) * 0x9e3779b97f4a7c15
		}
	}}
	shapes := slices.Repeat([]Shape{NewShape(rows, 32, 14)}, 7)
	want, err := Build(t.Context(), in, shapes, true, 1, nil)
	in.AnyOrder = true
	for _, workers := range []int{2, 5} {
		built := 0
		if got, _ := Build(t.Context(), in, shapes, true, workers, func() { built++ }); err != nil || built != len(shapes) || !reflect.DeepEqual(got, want) {
			t.Errorf("%d workers build another set, and report %d tables (%v)", workers, built, err)
		}
	}
}

func TestTablesAreBuiltInOrderUnlessAllowed(t *testing.T) {
	var built atomic.Int32
	in := Input{Rows: 5000, Postings: 5000, Entries: func(dst []uint64, table, _ int) {
		runtime.Gosched() // lets any other team start
		if clear(dst); table != int(built.Load()) {
			t.Errorf("table %d is under way after %d are built", table, built.Load())
		}
	}}
	if _, err := Build(t.Context(), in, slices.Repeat([]Shape{NewShape(in.Rows, 32, 10)}, 8), true, 4, func() { built.Add(1) }); err != nil {
		t.Fatal(err)
	}
}

// Files hold a set as it is, and the sample file is too small to have partitions. If
// these numbers change, raise tableFormat in package format.
func TestTableFormat(t *testing.T) {
	entries := make([]uint64, 20000)
	for i := range entries {
		entries[i] = uint64(i) * 0xbf58476d1ce4e5b9
	}
	for filtered, want := range map[bool]uint32{false: 0xa1137bd3, true: 0xdac60e26} {
		s, err := Build(t.Context(), inputOf(entries, 7), []Shape{{13, 2, 205}, {18, 3, 400}}, filtered, 1, nil)
		if err != nil {
			t.Fatal(err)
		}
		sum := crc32.NewIEEE()
		err = errors.Join(binary.Write(sum, binary.LittleEndian, s.Directory), binary.Write(sum, binary.LittleEndian, s.Arena))
		if err != nil || sum.Sum32() != want {
			t.Errorf("filtered %v: the checksum is %#x (%v), want %#x", filtered, sum.Sum32(), err, want)
		}
	}
}

func TestGrouperShowsEveryPairOfEqualKeys(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	entries := make([]uint64, 40000)
	byKey := map[uint32][]uint32{}
	for row := range entries {
		key := rng.Uint32N(30000)
		entries[row] = uint64(key) | uint64(key)<<32
		byKey[key] = append(byKey[key], uint32(row))
	}
	g, err := NewGrouper(t.Context(), inputOf(entries, 0), 2)
	if err != nil {
		t.Fatal(err)
	}
	later := make([][]uint32, len(entries))
	err = g.Group(t.Context(), 0, 15, func(_ int, r Run) {
		for i, row := range r.Rows[:len(r.Rows)-1] {
			later[row], _, _ = g.Collect(nil, []Probe{r.Probe(i+1, Filter{Word: r.Words[i]})})
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, rows := range byKey {
		for i, row := range rows {
			if !slices.Equal(later[row], rows[i+1:]) {
				t.Fatalf("row %d is paired with %v, want %v", row, later[row], rows[i+1:])
			}
		}
	}
}

func TestFilterAtEveryLength(t *testing.T) {
	if unsafe.Sizeof(Probe{}) != 32 || BucketBytes != 64 {
		t.Fatal("the assembly expects 32-byte probes and 64-byte buckets")
	}
	differing := func(x uint32) (n uint32) {
		for ; x != 0; x >>= 1 {
			n += x & 1
		}
		return n
	}
	backendtest.Each(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(7, 8))
		arena, out := backendtest.Guarded[uint32](t, 1024), backendtest.Guarded[uint32](t, 1024)
		for i := range arena {
			arena[i] = rng.Uint32()
		}
		for length := 1; length <= 100; length++ {
			for _, bound := range []uint32{0, 12, 16, 32} {
				var probes []Probe
				var want []uint32
				for _, at := range []int{0, rng.IntN(16), len(arena) - arenaPadding - 2*length} {
					f := Filter{arena[at+rng.IntN(length)], bound, rng.Uint32(), bound / 2}
					probes = append(probes, Probe{uint64(at), uint32(length), uint32(length), f})
					for i, word := range arena[at : at+length] {
						if differing(word^f.Word) <= f.Bound && differing((word^f.Word)&f.Inner) <= f.InnerBound {
							want = append(want, arena[at+length+i])
						}
					}
				}
				dst := out[len(out)-3*length-filterSlack:]
				if got := dst[:filter(dst, arena, probes)]; !slices.Equal(got, want) {
					t.Fatalf("length %d, bound %d: got %v, want %v", length, bound, got, want)
				}
			}
		}
	})
}

func TestDamagedSetStaysInBounds(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(9, 10))
		const postings = 500
		shape := NewShape(postings, 32, 11)
		arena := backendtest.Guarded[uint32](t, int(ArenaLen(1, postings, true)))
		directory := memory.View[Bucket](backendtest.Guarded[byte](t, int(shape.DirectoryLen())*BucketBytes))
		s := &Set{Shapes: []Shape{shape}, Postings: postings, Filtered: true,
			Directory: directory[len(directory)-int(shape.DirectoryLen()):], Arena: arena[len(arena)-int(ArenaLen(1, postings, true)):]}
		if !s.Attach() {
			t.Fatal("the set does not attach")
		}
		found := 0
		for range 200 {
			for b := range s.Directory {
				for i := range bucketEntries {
					s.Directory[b].Tags[i] = uint16(b*2048/len(s.Directory) + rng.IntN(60) - 40)
					s.Directory[b].Starts[i+1] = rng.Uint32() >> rng.IntN(28)
				}
			}
			for range 20 {
				rows := lookUp(s, 0, rng.Uint32(), Filter{Bound: 32})
				if found += len(rows); len(rows) > postings {
					t.Fatalf("a run of %d postings in a table of %d", len(rows), postings)
				}
				PrefetchRows(arena, 1<<20, rows)
			}
		}
		if found == 0 {
			t.Fatal("no lookup reached the arena")
		}
	})
}
