package table

import (
	"math/bits"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
)

// A Sweep probes one table at each slot that differs from a sketch's in a given number
// of bits. The assembly depends on the order of the fields.
type Sweep struct {
	Table  uint32
	Sketch uint32 // which of the query's
	Probes uint32 // at least one
	Flips  uint32 // of the first probe; NextFlips gives the others
	Filter        // without the query's word
}

// NextFlips returns the next greater word with as many bits set. The first
// C(n, k) words with k bits set are those within the low n bits.
func NextFlips(flips uint32) uint32 {
	filled := flips | (flips - 1)
	return filled + 1 | (^filled&-^filled-1)>>1>>(bits.TrailingZeros32(flips)&31)
}

// A Probe is one lookup on its way through the stages: Aim, Locate and Collect. Each
// stage takes many probes, so that their cache misses overlap. The assembly depends on
// the order of the fields.
type Probe struct {
	at   uint64 // the entry in the directory, or the head of a bucket; once located, the next word in the arena
	left uint32 // the table; once located, the postings still to collect
	rows uint32 // once located, the distance from a posting's filter word to its row
	Filter
}

// callProbes bounds the probes in one call of assembly, which cannot be preempted. A
// single sweep may have more, but at most some hundred thousand.
const callProbes = 1 << 12

// Aim fills probes, which must be exactly as many as the sweeps have, and starts to load
// their entries of the directory. The sweeps must name only tables and sketches that exist.
func (s *Set) Aim(probes []Probe, sweeps []Sweep, sketches []uint64) {
	for len(probes) > callProbes && len(sweeps) > 1 {
		taken, n := firstCall(sweeps)
		s.aim(probes[:n], sweeps[:taken], sketches)
		probes, sweeps = probes[n:], sweeps[taken:]
	}
	s.aim(probes, sweeps, sketches)
}

// firstCall returns how many sweeps one call of assembly may take, and their probes. The sweeps
// must have more than callProbes in all, and be more than one.
func firstCall(sweeps []Sweep) (taken, probes int) {
	taken, probes = 1, int(sweeps[0].Probes)
	for probes+int(sweeps[taken].Probes) <= callProbes {
		probes += int(sweeps[taken].Probes)
		taken++
	}
	return taken, probes
}

func (s *Set) aim(probes []Probe, sweeps []Sweep, sketches []uint64) {
	dst, places, directory := unsafe.SliceData(probes), unsafe.SliceData(s.places), unsafe.SliceData(s.Directory)
	switch {
	case backend.IsAVX512():
		aimAVX512(dst, unsafe.SliceData(sweeps), len(sweeps), unsafe.SliceData(sketches), places, directory)
	case backend.IsAVX2():
		aimAVX2(dst, unsafe.SliceData(sweeps), len(sweeps), unsafe.SliceData(sketches), places, directory)
	case backend.IsNEON():
		aimNEON(dst, unsafe.SliceData(sweeps), len(sweeps), unsafe.SliceData(sketches), places, directory)
	default:
		aimGo(probes, sweeps, sketches, s.places)
	}
}

func aimGo(probes []Probe, sweeps []Sweep, sketches []uint64, places []place) {
	for i := range sweeps {
		sweep := &sweeps[i]
		sketch, place, flips := sketches[sweep.Sketch], places[sweep.Table], sweep.Flips
		for j := range probes[:sweep.Probes] {
			p := &probes[j]
			p.at, p.left, p.Filter = place.first+(sketch^uint64(flips))&place.slotMask, sweep.Table, sweep.Filter
			p.Word, flips = uint32(sketch>>32), NextFlips(flips)
		}
		probes = probes[sweep.Probes:]
	}
}
