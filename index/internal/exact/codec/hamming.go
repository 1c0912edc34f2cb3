package codec

import (
	"fmt"
	"io"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/exact/twins"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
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
	h, sections := format.NewFile(format.Hamming, s.Bits, s.IDs, c.Metadata)
	if s.Planes != nil {
		encodePlanes(sections, s.Planes)
	}
	h.Radius, h.Nearest, h.Seed, h.MaxMemory = uint64(c.Radius), uint64(s.K), c.Seed, uint64(c.MaxMemory)
	sections[format.CodesSection] = memory.Bytes(s.Codes)
	if s.Layout != nil {
		sections[format.LayoutSection] = encodeLayout(s)
		sections[format.MarksSection] = memory.Bytes(s.Twins.Marks)
		sections[format.StartsSection] = memory.Bytes(s.Twins.Starts)
		sections[format.TwinsSection] = memory.Bytes(s.Twins.Rows)
		sections[format.DirectorySection] = memory.Bytes(s.Tables.Directory)
		sections[format.ArenaSection] = memory.Bytes(s.Tables.Arena)
	}
	return format.Write(w, h, sections)
}

// Decode returns the contents of a whole file, which must start on a cache line.
// The metadata and the segment's large arrays are views of data, and Decode does not read them. It
// checks all that keeps queries in bounds whatever they hold.
func Decode(data []byte) (*Contents, error) {
	h, sections, err := format.Split(data, format.Hamming)
	if err != nil {
		return nil, err
	}
	radius := int(min(h.Radius, math.MaxInt))
	s := &segment.Segment{Bits: int(h.Bits), Radius: min(radius, int(h.Bits)), K: int(min(h.Nearest, math.MaxInt)),
		Codes: memory.View[uint64](sections[format.CodesSection]), IDs: sections.IDs(h)}
	c := &Contents{Segment: s, Radius: radius, Seed: h.Seed, MaxMemory: int64(h.MaxMemory),
		Metadata: sections[format.MetadataSection], Stale: indexfile.Stale(data)}
	if !c.Stale && len(sections[format.LayoutSection]) > 0 {
		s.Twins = twins.Set{Marks: memory.View[uint64](sections[format.MarksSection]),
			Starts: memory.View[uint32](sections[format.StartsSection]), Rows: memory.View[uint32](sections[format.TwinsSection])}
		s.Tables = &table.Set{
			Store:     table.Store{Format: table.Format{Rows: s.IDs.Rows}, Arena: memory.View[uint32](sections[format.ArenaSection])},
			Postings:  s.IDs.Rows - len(s.Twins.Rows),
			Directory: memory.View[uint32](sections[format.DirectorySection]),
		}
		if !decodeLayout(s, sections[format.LayoutSection]) || !s.Layout.Attach(s.Bits) || !s.Tables.Attach() {
			return nil, fmt.Errorf("%w: the description of its tables contradicts itself", format.ErrDamaged)
		}
	}
	if len(sections[format.LinesSection]) > 0 {
		if s.Planes, err = decodePlanes(h, sections); err != nil {
			return nil, err
		}
	}
	if err := s.Attach(); err != nil {
		return nil, fmt.Errorf("%w: it has %w", format.ErrDamaged, err)
	}
	return c, nil
}
