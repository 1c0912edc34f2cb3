package format

import (
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/indexfile"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// Sections are those of a file, in the machine's byte order.
type Sections [sectionCount][]byte

// NewFile returns what the files of all indexes have.
func NewFile(m Measure, bits int, ids rules.IDs, metadata []byte) (Header, *Sections) {
	h := Header{Measure: m, Bits: uint32(bits), TableFormat: indexfile.TableFormat, Rows: uint64(ids.Rows), FirstID: ids.First}
	return h, &Sections{IDsSection: memory.Bytes(ids.List), MetadataSection: metadata}
}

// Split returns the parts of a whole file of the given measure, which must start on a cache line.
func Split(data []byte, m Measure) (*Header, *Sections, error) {
	h, err := parseWhole(data)
	if err != nil {
		return nil, nil, err
	}
	if err := m.Expect("file", h.Measure); err != nil {
		return nil, nil, err
	}
	var s Sections
	for i := range s {
		s[i] = data[h.offset(i):][:h.Sizes[i]]
		if !native {
			swap(s[i], h.unit(i))
		}
	}
	return &h, &s, nil
}

// IDs returns those of the rows, as a view of their section.
func (s *Sections) IDs(h *Header) rules.IDs {
	return rules.IDs{Rows: int(h.Rows), First: h.FirstID, List: memory.View[uint64](s[IDsSection])}
}
