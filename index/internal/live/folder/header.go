package folder

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A header is what a checkpoint says before its segments, in any version.
type header struct {
	identity, firstLog uint64
	segments           uint32
	settings           format.Settings
}

// hammingHeader is that of hammingVersion, field for field.
type hammingHeader struct {
	Identity, FirstLog    uint64
	Bits, Segments        uint32
	Radius, Nearest, Seed uint64
	MaxMemory, Metadata   uint64
}

// kindsHeader is that of kindsVersion. The kind's own settings follow it.
type kindsHeader struct {
	Identity, FirstLog  uint64
	Measure             format.Measure
	Segments            uint32
	Words, Own          uint32
	MaxMemory, Metadata uint64
}

// encode returns the preamble and the header, which the metadata must follow.
func (h *header) encode() []byte {
	s := &h.settings
	if s.Measure == format.Hamming {
		b, _ := binary.Append(preamble(hammingVersion), order, hammingHeader{ // it has a fixed size
			Identity:  h.identity,
			FirstLog:  h.firstLog,
			Bits:      uint32(s.Own[0]),
			Segments:  h.segments,
			Radius:    s.Own[1],
			Nearest:   s.Own[2],
			Seed:      s.Own[3],
			MaxMemory: uint64(s.MaxMemory),
			Metadata:  uint64(len(s.Metadata)),
		})
		return b
	}
	b, _ := binary.Append(preamble(kindsVersion), order, kindsHeader{ // it has a fixed size
		Identity:  h.identity,
		FirstLog:  h.firstLog,
		Measure:   s.Measure,
		Segments:  h.segments,
		Words:     uint32(s.Words),
		Own:       uint32(len(s.Own)),
		MaxMemory: uint64(s.MaxMemory),
		Metadata:  uint64(len(s.Metadata)),
	})
	for _, setting := range s.Own {
		b = order.AppendUint64(b, setting)
	}
	return b
}

// decodeHeader takes the header and the metadata from the body of a checkpoint.
func decodeHeader(version uint32, b *bytes.Buffer) (header, error) {
	if version == hammingVersion {
		return decodeHammingHeader(b)
	}
	var stored kindsHeader
	if binary.Read(b, order, &stored) != nil {
		return header{}, errContradiction
	}
	if err := stored.Measure.CheckKnown("folder"); err != nil {
		return header{}, err
	}
	wordsFit := stored.Words >= 1 && stored.Words <= format.MaxWords
	if stored.Measure == format.Hamming || !wordsFit || 8*int64(stored.Own) > int64(b.Len()) {
		return header{}, errContradiction
	}
	h := header{identity: stored.Identity, firstLog: stored.FirstLog, segments: stored.Segments}
	h.settings = format.Settings{Measure: stored.Measure, Words: int(stored.Words)}
	for range stored.Own {
		h.settings.Own = append(h.settings.Own, order.Uint64(b.Next(8)))
	}
	err := h.takeShared(b, stored.MaxMemory, stored.Metadata)
	return h, err
}

func decodeHammingHeader(b *bytes.Buffer) (header, error) {
	var stored hammingHeader
	if binary.Read(b, order, &stored) != nil || stored.Bits < 1 || stored.Bits > rules.MaxBits {
		return header{}, errContradiction
	}
	h := header{identity: stored.Identity, firstLog: stored.FirstLog, segments: stored.Segments}
	h.settings = format.Settings{
		Measure: format.Hamming,
		Words:   rules.Words(int(stored.Bits)),
		Own:     []uint64{uint64(stored.Bits), stored.Radius, stored.Nearest, stored.Seed},
	}
	err := h.takeShared(b, stored.MaxMemory, stored.Metadata)
	return h, err
}

// takeShared sets the settings that every kind has. The metadata is the next so many bytes of b.
func (h *header) takeShared(b *bytes.Buffer, maxMemory, metadataBytes uint64) error {
	if maxMemory > math.MaxInt64 || metadataBytes > uint64(b.Len()) {
		return errContradiction
	}
	h.settings.MaxMemory = int64(maxMemory)
	h.settings.Metadata = append([]byte(nil), b.Next(int(metadataBytes))...)
	return nil
}
