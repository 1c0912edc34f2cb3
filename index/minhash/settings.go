package minhash

import (
	"fmt"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
)

// These are the places of the settings that a file or a folder keeps.
const (
	sizeSetting = iota
	methodSetting
	seedSetting
	thresholdSetting
	recallSetting
	bandsSetting
	bandSizeSetting
	settingCount
)

func (k *kind) settings() format.Settings {
	own := []uint64{
		sizeSetting:      uint64(k.params.Size),
		methodSetting:    uint64(k.params.Method),
		seedSetting:      k.params.Seed,
		thresholdSetting: math.Float64bits(k.threshold),
		recallSetting:    math.Float64bits(k.recall),
		bandsSetting:     uint64(k.bands),
		bandSizeSetting:  uint64(k.bandSize),
	}
	return format.Settings{Measure: format.MinHash, Words: k.words(), Own: own, MaxMemory: k.maxMemory, Metadata: k.metadata}
}

// schemeOf validates stored settings, and returns their scheme. An error calls their holder by the given name.
func schemeOf(stored *format.Settings, holder string) (scheme, error) {
	s, ok := parseSettings(stored.Own)
	if !ok || s.words() != stored.Words {
		return scheme{}, fmt.Errorf("%w %s: no MinHash index has its settings", ErrDamaged, holder)
	}
	return s, nil
}

func parseSettings(own []uint64) (s scheme, ok bool) {
	if len(own) != settingCount {
		return s, false
	}
	size := own[sizeSetting]
	method := own[methodSetting]
	bands := own[bandsSetting]
	bandSize := own[bandSizeSetting]
	paramsFit := size >= 1 && size <= maxSize && method <= uint64(ProbMinHash)
	bandsFit := bands <= sizing.MaxTables && bandSize <= size && bands*bandSize <= size && (bands == 0) == (bandSize == 0)
	if !paramsFit || !bandsFit {
		return s, false
	}
	opts := Options{
		Threshold: math.Float64frombits(own[thresholdSetting]),
		Recall:    math.Float64frombits(own[recallSetting]),
		Params:    Params{Size: int(size), Method: Method(method), Seed: own[seedSetting]},
	}
	s, err := opts.scheme(nil)
	s.bands = int(bands)
	s.bandSize = int(bandSize)
	return s, err == nil && opts.Recall > 0
}
