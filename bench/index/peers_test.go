package index

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/faiss"
	"github.com/coverlsh/coverlsh/index"
)

// settings returns the exact settings of multi-index hashing that are worth a try:
// for each number of flips the fewest hashes, unless that is far dearer on paper
// than another.
func (w *workload) settings() (settings []faiss.Setting) {
	cost := func(s faiss.Setting) float64 {
		width, probes, ways := w.bits/s.Hashes, 0.0, 1.0
		for f := range s.Flips + 1 {
			probes, ways = probes+ways, ways*float64(width-f)/float64(f+1)
		}
		return float64(s.Hashes) * probes * (1 + math.Ldexp(float64(w.rows()), -width))
	}
	least := math.Inf(1)
	for flips := range 5 {
		hashes := w.radius/(flips+1) + 1
		if s := (faiss.Setting{Hashes: hashes, Flips: w.radius / hashes}); w.bits/hashes <= 48 && !slices.Contains(settings, s) {
			settings, least = append(settings, s), min(least, cost(s))
		}
	}
	return slices.DeleteFunc(settings, func(s faiss.Setting) bool { return cost(s) > 10*least })
}

// trialQueries is how many queries decide between a peer's settings.
const trialQueries = 300

// fastest builds a peer at each setting, and returns the one whose trial is quickest.
func fastest[T comparable](w *workload, build func(faiss.Setting) T, trial, discard func(T)) (best T, setting faiss.Setting) {
	least := time.Duration(math.MaxInt64)
	for i, s := range w.settings() {
		peer := build(s)
		start := time.Now()
		if trial(peer); time.Since(start) < least {
			least, setting, best, peer = time.Since(start), s, peer, best
		}
		if i > 0 {
			discard(peer)
		}
	}
	return best, setting
}

func (w *workload) packed(b *testing.B, codes []uint64) []byte {
	packed, err := index.ToBytes(nil, codes, w.bits)
	check(b, err)
	return packed
}

// bestFAISS returns FAISS at its best exact setting.
func (w *workload) bestFAISS(b *testing.B) (*faiss.Index, faiss.Setting) {
	codes, trial := w.packed(b, w.codes), w.packed(b, w.sampled(trialQueries).queries)
	return fastest(w, func(s faiss.Setting) *faiss.Index { return faiss.New(w.bits, s, codes) },
		func(ix *faiss.Index) { ix.Search(trial, w.radius, 1) }, (*faiss.Index).Close)
}

func (w *workload) faissSetting(b *testing.B) faiss.Setting {
	if w.setting.Hashes == 0 {
		var ix *faiss.Index
		ix, w.setting = w.bestFAISS(b)
		ix.Close()
	}
	return w.setting
}
