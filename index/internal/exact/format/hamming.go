package format

import (
	"fmt"
	"io"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/exact/twins"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/internal/indexfile"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// Contents are what the file of a Hamming index holds.
type Contents struct {
	Segment   *segment.Segment
	Radius    int // as the user gave it
	Seed      uint64
	MaxMemory int64
	Metadata  []byte
	// Stale means that the file's tables are of another format, and were left out.
	Stale bool
}

// Write writes a file, and returns the number of bytes written.
func Write(w io.Writer, c *Contents) (int64, error) {
	s := c.Segment
	h, sections := newFile(Hamming, s.Bits, s.IDs, c.Metadata, s.Planes)
	h.Radius, h.Nearest, h.Seed, h.MaxMemory = uint64(c.Radius), uint64(s.K), c.Seed, uint64(c.MaxMemory)
	sections[codesSection] = memory.Bytes(s.Codes)
	if s.Layout != nil {
		sections[layoutSection] = encodeLayout(s)
		sections[marksSection] = memory.Bytes(s.Twins.Marks)
		sections[startsSection] = memory.Bytes(s.Twins.Starts)
		sections[twinsSection] = memory.Bytes(s.Twins.Rows)
		sections[directorySection] = memory.Bytes(s.Tables.Directory)
		sections[arenaSection] = memory.Bytes(s.Tables.Arena)
	}
	return write(w, h, sections)
}

// Decode returns the contents of a whole file, which must start on a cache line.
// The metadata and the segment's large arrays are views of data, and Decode does not read them. It
// checks all that keeps queries in bounds whatever they hold.
func Decode(data []byte) (*Contents, error) {
	h, sections, err := split(data, Hamming)
	if err != nil {
		return nil, err
	}
	radius := int(min(h.Radius, math.MaxInt))
	s := &segment.Segment{Bits: int(h.Bits), Radius: min(radius, int(h.Bits)), K: int(min(h.Nearest, math.MaxInt)),
		Codes: memory.View[uint64](sections[codesSection]), IDs: sections.ids(h)}
	c := &Contents{Segment: s, Radius: radius, Seed: h.Seed, MaxMemory: int64(h.MaxMemory),
		Metadata: sections[metadataSection], Stale: indexfile.Stale(data)}
	if !c.Stale && len(sections[layoutSection]) > 0 {
		s.Twins = twins.Set{Marks: memory.View[uint64](sections[marksSection]),
			Starts: memory.View[uint32](sections[startsSection]), Rows: memory.View[uint32](sections[twinsSection])}
		s.Tables = &table.Set{
			Store:     table.Store{Format: table.Format{Rows: s.IDs.Rows}, Arena: memory.View[uint32](sections[arenaSection])},
			Postings:  s.IDs.Rows - len(s.Twins.Rows),
			Directory: memory.View[uint32](sections[directorySection]),
		}
		if !decodeLayout(s, sections[layoutSection]) || !s.Layout.Attach(s.Bits) || !s.Tables.Attach() {
			return nil, fmt.Errorf("%w: the description of its tables contradicts itself", ErrDamaged)
		}
	}
	if len(sections[linesSection]) > 0 {
		if s.Planes, err = sections.planes(h); err != nil {
			return nil, err
		}
	}
	if err := s.Attach(); err != nil {
		return nil, fmt.Errorf("%w: it has %w", ErrDamaged, err)
	}
	return c, nil
}
