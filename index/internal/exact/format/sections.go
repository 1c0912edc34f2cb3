package format

import (
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/indexfile"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// sections are those of a file, in the machine's byte order.
type sections [sectionCount][]byte

// newFile returns what the files of all indexes have. The planes may be nil.
func newFile(m Measure, bits int, ids rules.IDs, metadata []byte, p *planes.Set) (header, *sections) {
	s := &sections{idsSection: memory.Bytes(ids.List), metadataSection: metadata}
	if p != nil {
		s[linesSection], s[orderSection] = memory.Bytes(p.Lines), memory.Bytes(p.Order)
	}
	return header{Measure: m, Bits: uint32(bits), TableFormat: indexfile.TableFormat, Rows: uint64(ids.Rows), FirstID: ids.First}, s
}

// split returns the parts of a whole file of the given measure, which must start on a cache line.
func split(data []byte, m Measure) (*header, *sections, error) {
	h, err := parseWhole(data)
	if err != nil {
		return nil, nil, err
	}
	if h.Measure != m {
		kinds := [...]string{Hamming: "a Hamming index, which package index opens", Tanimoto: "a Tanimoto index, which package index/tanimoto opens"}
		return nil, nil, fmt.Errorf("%w: the file holds %s", rules.ErrFormat, kinds[h.Measure])
	}
	var s sections
	for i := range s {
		if s[i] = data[h.offset(i):][:h.Sizes[i]]; !native {
			swap(i, s[i])
		}
	}
	return &h, &s, nil
}

func (s *sections) ids(h *header) rules.IDs {
	return rules.IDs{Rows: int(h.Rows), First: h.FirstID, List: memory.View[uint64](s[idsSection])}
}

func (s *sections) planes(h *header) (*planes.Set, error) {
	p := &planes.Set{Bits: int(h.Bits), Rows: int(h.Rows), Lines: memory.View[uint64](s[linesSection]), Order: memory.View[uint32](s[orderSection])}
	if !p.Attach() {
		return nil, fmt.Errorf("%w: the description of its bit planes contradicts itself", ErrDamaged)
	}
	return p, nil
}
