package table

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/kernels"
)

// newGrown returns tables with the same sketches, of which the first half is filled and the rest inserted.
// Their arena starts out dirty, and ends at a guard page.
func newGrown(t *testing.T, sketches []uint64, slotBits []uint8, wide bool, multiplier uint64) *Growing {
	g := NewGrowing(Format{Rows: len(sketches), Wide: wide}, slotBits, 1)
	g.multiplier = multiplier
	guarded := backendtest.Guarded[uint32](t, len(g.Arena))
	g.Arena = guarded[len(guarded)-len(g.Arena):]
	for i := range g.Arena {
		g.Arena[i] = ^uint32(i)
	}
	half := len(sketches) / 2
	for table := range slotBits {
		const shares = 7
		for share := range shares {
			g.Clear(table, share, shares)
		}
		for first := 0; first < half; first += 100 {
			g.Fill(table, sketches[first:min(first+100, half)], first)
		}
	}
	for row := half; row < len(sketches); row++ {
		g.Insert(slices.Repeat(sketches[row:row+1], len(slotBits)), row)
	}
	return g
}

// lookUpGrowing returns the distinct rows that pass a sweep's filter, and the buckets that it spilled into.
func lookUpGrowing(g *Growing, sweep Sweep, sketch uint64) (rows []uint32, spilled int64, lost bool) {
	var spills Spills
	var room Marks
	probes := make([]Probe, sweep.Probes)
	g.Aim(probes, []Sweep{sweep}, []uint64{sketch})
	half := len(probes) / 2
	g.Locate(probes[:half], 0, &spills)
	g.Locate(probes, half, &spills)
	if spills.Lost {
		return nil, 0, true
	}
	spilled = spills.Buckets
	probes, _ = g.Follow(probes, &spills)
	for len(probes) > 0 {
		rows, probes, _ = g.Collect(rows, &room, probes)
	}
	slices.Sort(rows)
	return slices.Compact(rows), spilled, false
}

const goldenMultiplier = 0x9e3779b97f4a7c15

// A lookup must give every row of its slots that passes the filter. It may give rows of other slots, if they pass too.
func TestGrowingLookupMissesNoRow(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, c := range []struct {
		name       string
		n          int
		key        func() uint32
		leastSpill int64
	}{
		{"one row", 1, rng.Uint32, 0},
		{"distinct keys", Capacity(13000), rng.Uint32, 1},
		{"half lines", Capacity(20000), rng.Uint32, 1},
		{"few keys", 8193, func() uint32 { return rng.Uint32N(24) }, 10},
		{"one key", 2 * CollectLimit, func() uint32 { return 7 }, 500},
	} {
		sketches := make([]uint64, c.n)
		for i := range sketches {
			sketches[i] = uint64(c.key()) | uint64(rng.Uint32())<<32
		}
		for _, wide := range []bool{false, true} {
			t.Run(fmt.Sprint(c.name, wide), func(t *testing.T) {
				slotBits := []uint8{0, 5, 9, 10, 15}
				g := newGrown(t, sketches, slotBits, wide, goldenMultiplier)
				backendtest.Each(t, func(t *testing.T) {
					var longest int64
					for i := range 60 {
						table, sketch := i%len(slotBits), sketches[rng.IntN(c.n)]
						width := int(slotBits[table])
						flips := min(i%4, width)
						sketch ^= (1<<flips - 1) << rng.IntN(width-flips+1)
						mask, bound := g.FilterMask(), []int{32, g.FilterBits() / 2, 0}[rng.IntN(3)]
						sweep := Sweep{Table: uint32(table), Probes: choose(width, flips), Flips: 1<<flips - 1}
						sweep.Filter = Filter{Masks: [2]uint32{mask}, Bounds: [2]uint16{uint16(bound)}}
						got, spilled, lost := lookUpGrowing(g, sweep, sketch)
						longest = max(longest, spilled)
						for row, stored := range sketches {
							passes := ones((stored^sketch)>>32&uint64(mask)) <= bound
							inSlots := ones((stored^sketch)%(1<<width)) == flips
							_, found := slices.BinarySearch(got, uint32(row))
							if lost || (found && !passes) || (!found && passes && inSlots) {
								t.Fatalf("table %d, row %d: found %v, passes %v, in the slots %v, lost %v", table, row, found, passes, inSlots, lost)
							}
						}
					}
					if longest < c.leastSpill {
						t.Errorf("the longest spill had %d buckets", longest)
					}
				})
			})
		}
	}
}

func choose(n, k int) uint32 {
	if k == 0 {
		return 1
	}
	return choose(n-1, k-1) * uint32(n) / uint32(k)
}

// Under a constant hash all sequences lead to one bucket. A home whose postings find no place must
// say so, and all others must still give their rows.
func TestAHomeGivesUpUnderAConstantHash(t *testing.T) {
	for _, crowdFirst := range []bool{true, false} { // so that the crowd is filled in, or inserted
		var sketches []uint64
		for slot := range uint64(100) {
			sketches = append(sketches, 10+slot%50)
		}
		crowd := append(slices.Repeat([]uint64{1}, LinePlaces+3), slices.Repeat([]uint64{2}, 3*LinePlaces)...)
		if crowdFirst {
			sketches = append(crowd, sketches...)
		} else {
			sketches = append(sketches, crowd...)
		}
		g := newGrown(t, sketches, []uint8{6}, false, 0)
		backendtest.Each(t, func(t *testing.T) {
			for slot := range uint64(64) {
				got, _, lost := lookUpGrowing(g, Sweep{Probes: 1}, slot)
				if slot == 2 && !lost || slot > 2 && lost {
					t.Fatalf("slot %d: lost is %v", slot, lost)
				}
				for row, sketch := range sketches {
					if sketch == slot && !lost && !slices.Contains(got, uint32(row)) {
						t.Fatalf("slot %d lacks row %d", slot, row)
					}
				}
			}
		})
	}
}

func TestCapacitiesWasteNoLine(t *testing.T) {
	for rows := 100; rows < 1<<30; {
		next := Capacity(rows)
		lines := int64(float64(next)/MaxLoad/LinePlaces + 0.5)
		slotBits := 0
		for lines>>slotBits > 3 {
			slotBits++
		}
		buckets, each := Format{Rows: next}.Buckets(slotBits)
		if next <= rows || next > rows+rows/2+2 || buckets*int64(each) != lines*lineWords {
			t.Fatalf("after %d rows come %d, in %d buckets of %d words", rows, next, buckets, each)
		}
		rows = next
	}
}

// The filter fuses kernels.MaskedHamming with a comparison, for each of its two tests.
func TestTheFilterIsMaskedHamming(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	sketches := make([]uint64, 500)
	for i := range sketches {
		sketches[i] = uint64(rng.Uint32()) << 32
	}
	for _, wide := range []bool{false, true} {
		growing := newGrown(t, sketches, []uint8{0}, wide, goldenMultiplier)
		frozen, err := Build(t.Context(), inputOf(sketches, 0), []uint8{0}, wide, 1, nil)
		if err != nil {
			t.Fatal(err)
		}
		backendtest.Each(t, func(t *testing.T) {
			for range 200 {
				query, sweep := []uint64{uint64(rng.Uint32()) << 32}, Sweep{Probes: 1}
				for i := range sweep.Masks {
					sweep.Masks[i] = rng.Uint32() & frozen.FilterMask()
					sweep.Bounds[i] = uint16(rng.IntN(12))
				}
				var want []uint32
				for row := range sketches {
					passes := true
					for i, mask := range sweep.Masks {
						distance := kernels.MaskedHamming(query, sketches[row:row+1], []uint64{uint64(mask) << 32})
						passes = passes && distance <= int(sweep.Bounds[i])
					}
					if passes {
						want = append(want, uint32(row))
					}
				}
				got, _, _ := lookUpGrowing(growing, sweep, query[0])
				if !slices.Equal(got, want) || !slices.Equal(lookUp(frozen, sweep, query[0]), want) {
					t.Fatalf("the filter %+v passes %v, and MaskedHamming %v", sweep.Filter, got, want)
				}
			}
		})
	}
}
