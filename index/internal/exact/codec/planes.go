// Package codec puts the segments of the Hamming and Tanimoto indexes into the sections of a file,
// and takes them out again. docs/file-format.md specifies the sections.
package codec

import (
	"encoding/binary"
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/internal/memory"
)

var order = binary.LittleEndian

func encodePlanes(sections *format.Sections, p *planes.Set) {
	sections[format.LinesSection] = memory.Bytes(p.Lines)
	sections[format.OrderSection] = memory.Bytes(p.Order)
}

func decodePlanes(h *format.Header, sections *format.Sections) (*planes.Set, error) {
	p := &planes.Set{
		Bits:  int(h.Bits),
		Rows:  int(h.Rows),
		Lines: memory.View[uint64](sections[format.LinesSection]),
		Order: memory.View[uint32](sections[format.OrderSection]),
	}
	if !p.Attach() {
		return nil, fmt.Errorf("%w: the description of its bit planes contradicts itself", format.ErrDamaged)
	}
	return p, nil
}
