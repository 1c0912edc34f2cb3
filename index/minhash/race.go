package minhash

import "math/bits"

// A process is one element in a race.
type process struct {
	seed    uint64
	elapsed float64 // the sum of its waits
	pace    float64 // the time of a wait of 1, inverse to its weight
}

// heat is how many processes take turns. No branch then depends on when one stops.
const heat = 128

// race sets each component to its earliest arrival, and returns how many have none
// before the horizon.
func (h *Hasher) race(earliest []arrival, elements []uint64, weights []float64, horizon float64) (open int) {
	for j := range earliest {
		earliest[j] = never
	}
	var buffer [heat]uint64
	var live [2 * heat]process
	end, n := newArrival(packTime(horizon), 0), 0
	for first := 0; first < len(elements); first += heat {
		seeds := buffer[:min(len(elements)-first, heat)]
		mix(seeds, elements[first:], h.key)
		if weights == nil {
			n += enter(live[n:], seeds, uint64(len(earliest)), horizon)
		} else {
			n += enterWeighted(live[n:], seeds, weights[first:], uint64(len(earliest)), horizon)
		}
		if n >= heat {
			run(earliest, live[:n], end)
			n = 0
		}
	}
	run(earliest, live[:n], end)
	for _, a := range earliest {
		if a >= end {
			open++
		}
	}
	return open
}

// A wait is at least its fraction, so most elements of a large set need no logarithm.
// This turns a time into a bound on the top 53 bits of the fraction, with room for rounding.
const fractionScale = 1.001 * (1 << 53)

// enter writes the processes that may first arrive before the horizon, and returns their number.
func enter(dst []process, seeds []uint64, size uint64, horizon float64) (n int) {
	bound := uint64(min(horizon, 1) * fractionScale)
	for _, seed := range seeds {
		if seed*size>>11 <= bound {
			dst[n] = process{seed: seed, pace: waitUnit}
			n++
		}
	}
	return n
}

// enterWeighted is enter with a weight for each seed.
func enterWeighted(dst []process, seeds []uint64, weights []float64, size uint64, horizon float64) (n int) {
	for i, seed := range seeds {
		if weight := weights[i]; weight > 0 && float64(int64(seed*size>>11)) <= horizon*weight*fractionScale {
			dst[n] = process{seed: seed, pace: waitUnit / weight}
			n++
		}
	}
	return n
}

// run gives the processes one arrival each in turn, until all have passed the end.
func run(earliest []arrival, live []process, end arrival) {
	var buffer [2 * heat]uint64
	for offset := uint64(0); len(live) > 0; offset += stride {
		randoms := buffer[:len(live)]
		for i := range live {
			randoms[i] = live[i].seed
		}
		if offset != 0 {
			mix(randoms, randoms, offset)
		}
		wait(live, randoms, uint64(len(earliest)))
		live = arrive(earliest, live, randoms, end)
	}
}

// wait moves each process on to its next arrival. A loop of its own is short enough
// for the processor to overlap many turns.
func wait(live []process, randoms []uint64, size uint64) {
	for i, random := range randoms[:len(live)] {
		live[i].elapsed += float64(exponential(random * size))
	}
}

// arrive enters each arrival in its component, and returns the processes that go on.
func arrive(earliest []arrival, live []process, randoms []uint64, end arrival) []process {
	n := 0
	for i, random := range randoms[:len(live)] {
		p := live[i]
		j, _ := bits.Mul64(random, uint64(len(earliest)))
		next := newArrival(packTime(p.elapsed*p.pace), uint32(random))
		earliest[j], live[n] = min(next, earliest[j]), p
		_, early := bits.Sub64(uint64(next), uint64(end), 0)
		n += int(early)
	}
	return live[:n]
}
