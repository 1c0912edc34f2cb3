package table

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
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

// lookUp returns the rows of the slots of a sweep that pass its filter.
func lookUp(s *Set, sweep Sweep, sketch uint64) (rows []uint32) {
	probes := make([]Probe, sweep.Probes)
	s.Aim(probes, []Sweep{sweep}, []uint64{sketch})
	var room Marks
	for s.Locate(probes); len(probes) > 0; {
		rows, probes, _ = s.Collect(rows, &room, probes)
	}
	return rows
}

func ones(x uint64) (n int) {
	for ; x != 0; x >>= 1 {
		n += int(x & 1)
	}
	return n
}

func TestLookupGivesExactlyTheSlot(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, c := range []struct {
		name    string
		n, skip int
		key     func() uint32
	}{
		{"empty", 0, 0, rng.Uint32},
		{"one", 1, 0, rng.Uint32},
		{"distinct", 40000, 0, rng.Uint32},
		{"skipping", 4096, 3, rng.Uint32},
		{"few keys", 4097, 0, func() uint32 { return rng.Uint32N(512) }},
		{"one key", 3 * CollectLimit, 0, func() uint32 { return 7 }},
	} {
		entries := make([]uint64, c.n)
		for i := range entries {
			entries[i] = uint64(c.key()) | uint64(rng.Uint32())<<32
		}
		for _, wide := range []bool{false, true} {
			in, slotBits := inputOf(entries, c.skip), []uint8{0, 7, 13, 19}
			s, err := Build(t.Context(), in, slotBits, wide, 1, nil)
			if err != nil {
				t.Fatal(err)
			}
			if again, _ := Build(t.Context(), in, slotBits, wide, 3, nil); !reflect.DeepEqual(s, again) {
				t.Errorf("%s: the set depends on the workers", c.name)
			}
			t.Run(fmt.Sprint(c.name, wide), func(t *testing.T) {
				backendtest.Each(t, func(t *testing.T) {
					for i := range 40 {
						table, sketch := i%len(slotBits), rng.Uint64()
						if c.n > 0 && i%5 > 0 {
							sketch = entries[[]int{rng.IntN(c.n), c.n - 1}[i%3/2]]
						}
						mask, bound := s.FilterMask(), []int{32, s.FilterBits() / 2, 0}[rng.IntN(3)]
						var want []uint32
						for row, entry := range entries {
							if differing := entry ^ sketch; (c.skip == 0 || row%c.skip != 0) &&
								differing%(1<<slotBits[table]) == 0 && ones(differing>>32&uint64(mask)) <= bound {
								want = append(want, uint32(row))
							}
						}
						sweep := Sweep{Table: uint32(table), Probes: 1, Filter: Filter{Masks: [2]uint32{mask}, Bounds: [2]uint16{uint16(bound)}}}
						if got := lookUp(s, sweep, sketch); !slices.Equal(got, want) {
							t.Fatalf("table %d, sketch %#x: got %d rows, want %d", table, sketch, len(got), len(want))
						}
					}
				})
			})
		}
	}
}

func TestRowsFitBesideTheirFilter(t *testing.T) {
	for rows, want := range map[int]int{0: 32, 1: 32, 2: 31, 3: 30, 1 << 20: 12, 1<<20 + 1: 11, 1<<31 - 1: 1} {
		f := Format{Rows: rows}
		if f.FilterBits() != want || ones(uint64(f.FilterMask())) != want || uint32(max(rows-1, 0))&f.FilterMask() != 0 {
			t.Errorf("%d rows leave %d bits, in the mask %#x; want %d", rows, f.FilterBits(), f.FilterMask(), want)
		}
	}
}

// Each row is its own slot, so the rows show which slots the sweeps reach. They have more
// probes than one call of a kernel takes.
func TestSweepsReachEverySlotOnce(t *testing.T) {
	const slotBits, key = 14, 0x2a53
	entries := make([]uint64, 1<<slotBits)
	for row := range entries {
		entries[row] = uint64(row)
	}
	s, err := Build(t.Context(), inputOf(entries, 0), []uint8{3, slotBits}, false, 1, nil)
	if err != nil {
		t.Fatal(err)
	}
	var sweeps []Sweep
	for flips, ways := 0, 1; flips <= slotBits; flips, ways = flips+1, ways*(slotBits-flips)/(flips+1) {
		sweeps = append(sweeps, Sweep{Table: 1, Sketch: 1, Probes: uint32(ways), Flips: 1<<flips - 1})
	}
	backendtest.Each(t, func(t *testing.T) {
		probes := backendtest.Guarded[uint64](t, 4*len(entries))
		all := memory.View[Probe](memory.Bytes(probes[len(probes)-4*len(entries):]))
		s.Aim(all, sweeps, []uint64{0, key})
		if runs, postings := s.Locate(all); runs != len(entries) || postings != int64(len(entries)) {
			t.Fatalf("%d runs have %d postings", runs, postings)
		}
		var rows []uint32
		for room := new(Marks); len(all) > 0; {
			rows, all, _ = s.Collect(rows, room, all)
		}
		byFlips := slices.IsSortedFunc(rows, func(a, b uint32) int { return ones(uint64(a^key)) - ones(uint64(b^key)) })
		if slices.Sort(rows); !byFlips || len(rows) != len(entries) || len(slices.Compact(rows)) != len(entries) {
			t.Errorf("the sweeps reach %d rows; in order of flips: %v", len(rows), byFlips)
		}
	})
}

// Seven tables leave some over for every number of teams but one and seven.
func TestTeamsBuildTheSameSet(t *testing.T) {
	const rows = 40000
	in := Input{Rows: rows, Postings: rows, Entries: func(dst []uint64, table, first int) {
		for i := range dst {
			dst[i] = uint64(first+i) * uint64(2*table+1) * 0x9e3779b97f4a7c15
		}
	}}
	slotBits := slices.Repeat([]uint8{14}, 7)
	want, err := Build(t.Context(), in, slotBits, true, 1, nil)
	in.AnyOrder = true
	for _, workers := range []int{2, 5} {
		built := 0
		if got, _ := Build(t.Context(), in, slotBits, true, workers, func() { built++ }); err != nil || built != len(slotBits) || !reflect.DeepEqual(got, want) {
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
	if _, err := Build(t.Context(), in, slices.Repeat([]uint8{10}, 8), true, 4, func() { built.Add(1) }); err != nil {
		t.Fatal(err)
	}
}

// Files hold a set as it is, and the sample files are too small to have partitions. If
// these numbers change, raise indexfile.TableFormat.
func TestTableFormat(t *testing.T) {
	entries := make([]uint64, 20000)
	for i := range entries {
		entries[i] = uint64(i) * 0xbf58476d1ce4e5b9
	}
	for wide, want := range map[bool]uint32{false: 0x9aa62961, true: 0x3c1d610a} {
		s, err := Build(t.Context(), inputOf(entries, 7), []uint8{13, 18}, wide, 1, nil)
		if err != nil {
			t.Fatal(err)
		}
		sum := crc32.NewIEEE()
		err = errors.Join(binary.Write(sum, binary.LittleEndian, s.Directory), binary.Write(sum, binary.LittleEndian, s.Arena))
		if err != nil || sum.Sum32() != want {
			t.Errorf("wide %v: the checksum is %#x (%v), want %#x", wide, sum.Sum32(), err, want)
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
	err = g.Group(t.Context(), 0, 13, func(_ int, runs []Run) {
		for _, r := range runs {
			rows, words := g.Rows(r), g.Words(r)
			for i, row := range rows {
				for j := i + 1; j < len(rows); j++ {
					if words[j] == words[i] {
						later[row] = append(later[row], rows[j])
					}
				}
			}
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
	if unsafe.Sizeof(Probe{}) != 32 || unsafe.Sizeof(Sweep{}) != 32 {
		t.Fatal("the assembly expects probes and sweeps of 32 bytes")
	}
	backendtest.Each(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(7, 8))
		arena, out, tail := backendtest.Guarded[uint32](t, 1024), backendtest.Guarded[uint32](t, 1024), backendtest.Guarded[uint64](t, 16)
		for i := range arena {
			arena[i] = rng.Uint32()
		}
		var room Marks
		probes := memory.View[Probe](memory.Bytes(tail[len(tail)-16:]))
		for length := range 150 {
			for _, bound := range []int{0, 6, 12, 32} {
				var want []uint32
				rows, rowMask := length*rng.IntN(2), rng.Uint32()
				for i, at := range []int{0, rng.IntN(16), 32 - length%16, len(arena) - arenaPadding - rows - length} {
					f := Filter{arena[at+rng.IntN(length+1)], [2]uint32{rng.Uint32() | rng.Uint32(), rng.Uint32()}, [2]uint16{uint16(bound), uint16(bound * 2 / 3)}}
					probes[i] = Probe{uint64(at), uint32(length), uint32(rows), f}
					for j, word := range arena[at : at+length] {
						if differing := word ^ f.Word; ones(uint64(differing&f.Masks[0])) <= bound && ones(uint64(differing&f.Masks[1])) <= bound*2/3 {
							want = append(want, arena[at+rows+j]&rowMask)
						}
					}
				}
				marks, done, postings := mark(&room, arena, probes)
				got := out[len(out)-lineWords*marks:]
				if marks > 0 {
					got = got[:gather(got, arena, room[:marks], probes, rowMask)]
				}
				if !slices.Equal(got, want) || done != len(probes) || postings != length*len(probes) {
					t.Fatalf("length %d, bound %d: got %v from %d postings of %d probes, want %v", length, bound, got, postings, done, want)
				}
			}
		}
	})
}

// Runs that start on the last word of a line and end on the first of another have the most marks.
func TestMarksHaveRoom(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		words := backendtest.Guarded[Mark](t, len(Marks{}))
		room, s := (*Marks)(words[len(words)-len(Marks{}):]), Store{Arena: make([]uint32, 2*CollectLimit)}
		for _, length := range []uint32{2, 18, 32, 34, CollectLimit + 1} {
			probes := slices.Repeat([]Probe{{at: lineWords - 1, left: length}}, markProbes+1)
			marks, rest, postings := s.Mark(room, probes)
			if got := len(s.Gather(nil, marks, probes)); got != postings || postings != min(int(length)*max(len(probes)-len(rest), 1), CollectLimit) {
				t.Errorf("runs of %d: %d rows from %d postings, with %d probes left", length, got, postings, len(rest))
			}
		}
	})
}

func TestDamagedSetStaysInBounds(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(9, 10))
		const postings, slotBits = 500, 6
		last := func(n int64) []uint32 {
			words := backendtest.Guarded[uint32](t, int(n))
			return words[len(words)-int(n):]
		}
		for _, f := range []Format{{postings, false}, {postings, true}} {
			s := &Set{Store: Store{Format: f, Arena: last(f.arenaLen(1, postings))}, Postings: postings, SlotBits: []uint8{slotBits}, Directory: last(directoryLen(slotBits))}
			if !s.Attach() {
				t.Fatal("the set does not attach")
			}
			found := 0
			for range 200 {
				for i := range s.Directory {
					s.Directory[i] = rng.Uint32() >> rng.IntN(28)
				}
				for range 20 {
					rows := lookUp(s, Sweep{Probes: 1, Flips: rng.Uint32()}, rng.Uint64())
					if found += len(rows); len(rows) > postings {
						t.Fatalf("a run of %d postings in a table of %d", len(rows), postings)
					}
					PrefetchRows(s.Arena, 1<<20, rows)
				}
			}
			if found == 0 {
				t.Fatal("no lookup reached the arena")
			}
		}
	})
}

func TestAttachRefusesWhatWouldReadOutOfBounds(t *testing.T) {
	for name, damage := range map[string]func(*Set){
		"a short arena":     func(s *Set) { s.Arena = s.Arena[1:] },
		"a short directory": func(s *Set) { s.Directory = s.Directory[1:] },
		"negative postings": func(s *Set) { s.Postings, s.Arena = -1, s.Arena[:arenaPadding-1] },
		"2^64 slots":        func(s *Set) { s.SlotBits[0], s.Directory = 64, s.Directory[:1] }, // whose number wraps to zero
	} {
		s, err := Build(t.Context(), inputOf(make([]uint64, 100), 0), []uint8{4}, false, 1, nil)
		if err != nil || !s.Attach() {
			t.Fatalf("no usable set: %v", err)
		}
		if damage(s); s.Attach() {
			t.Errorf("attached a set with %s", name)
		}
	}
}
