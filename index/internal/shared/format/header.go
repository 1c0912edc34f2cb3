// Package format writes and reads the frame of every index file: its header, sections and checksums.
// What the sections mean is up to each kind of index. docs/file-format.md specifies them.
package format

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/indexfile"
)

// The errors of package rules, as they read for an index file.
var (
	ErrFormat    = fmt.Errorf("%w, not an index file", rules.ErrFormat)
	ErrVersion   = fmt.Errorf("index file of a %w", rules.ErrVersion)
	ErrTruncated = fmt.Errorf("%w index file", rules.ErrTruncated)
	ErrDamaged   = fmt.Errorf("%w index file", rules.ErrDamaged)
)

const (
	magic = indexfile.Magic
	// A file has the lowest version that can hold it, so that older releases read all that they can.
	firstVersion  = 1
	planesVersion = 2
	arraysVersion = 3
	latestVersion = arraysVersion

	// The preamble is the same in every version.
	preambleSize = 16
	// HeaderSize is the number of bytes that tell the size of a file.
	HeaderSize = 192
	alignment  = 64
	blockSize  = 1 << 20 // of the body, for each checksum
	// MaxSize bounds a file to 256 TiB, and keeps its arithmetic within an int64.
	MaxSize = 1 << 48
)

// The sections, in their order in the file. They are named for what a Hamming index keeps there.
const (
	CodesSection = iota
	IDsSection
	MetadataSection
	LayoutSection
	MarksSection
	StartsSection
	TwinsSection
	DirectorySection
	ArenaSection
	LinesSection // this and the next are empty in firstVersion
	OrderSection
	sectionCount
)

// A Header is the start of a file, field for field.
type Header struct {
	Magic            [8]byte
	Version          uint32
	PreambleChecksum uint32

	Bits            uint32 // of a code or, from arraysVersion on, the words of a row
	TableFormat     uint32
	Radius, Rows    uint64
	FirstID         uint64
	Seed, MaxMemory uint64
	Sizes           [sectionCount]uint64
	Nearest         uint64
	Measure         Measure
	Units           [MaxArrays]uint8 // from arraysVersion on, the bytes of a number in each array
	_               [16]byte
	Checksum        uint32
}

var order = binary.LittleEndian

func preambleChecksum(version uint32) uint32 {
	return crc32.ChecksumIEEE(order.AppendUint32([]byte(magic), version))
}

func (h Header) encode() []byte {
	switch {
	case h.Measure > Tanimoto:
		h.Version = arraysVersion
	case h.Sizes[LinesSection] > 0:
		h.Version = planesVersion
	default:
		h.Version = firstVersion
	}
	h.Magic = [8]byte([]byte(magic))
	h.PreambleChecksum = preambleChecksum(h.Version)
	b, _ := binary.Append(nil, order, &h) // a header has a fixed size
	order.PutUint32(b[HeaderSize-4:], crc32.ChecksumIEEE(b[:HeaderSize-4]))
	return b
}

// parseHeader checks the start of a file: HeaderSize bytes, or all that there are.
func parseHeader(b []byte) (h Header, err error) {
	intact := len(b) >= preambleSize && order.Uint32(b[12:]) == preambleChecksum(order.Uint32(b[8:]))
	marked := bytes.HasPrefix([]byte(magic), b[:min(len(b), len(magic))])
	switch {
	case !marked && !intact:
		return h, fmt.Errorf("%w: it starts with %q", ErrFormat, b[:min(len(b), len(magic))])
	case len(b) >= preambleSize && (!marked || !intact || order.Uint32(b[8:]) == 0):
		return h, fmt.Errorf("%w: its first %d bytes fail their checksum", ErrDamaged, preambleSize)
	case intact && order.Uint32(b[8:]) > latestVersion:
		return h, fmt.Errorf("%w: it has version %d, and this release reads up to %d; upgrade coverlsh", ErrVersion, order.Uint32(b[8:]), latestVersion)
	case len(b) < HeaderSize:
		return h, fmt.Errorf("%w: it has %d bytes, and the header alone has %d", ErrTruncated, len(b), HeaderSize)
	}
	if _, err := binary.Decode(b, order, &h); err != nil || h.Checksum != crc32.ChecksumIEEE(b[:HeaderSize-4]) {
		return h, fmt.Errorf("%w: its header fails its checksum", ErrDamaged)
	}
	if h.Version == firstVersion {
		h.Sizes[LinesSection], h.Sizes[OrderSection], h.Measure = 0, 0, Hamming
	}
	return h, h.check()
}

func (h *Header) check() error {
	for _, size := range h.Sizes {
		if size > MaxSize {
			return fmt.Errorf("%w: a section claims %d bytes", ErrDamaged, size)
		}
	}
	fitsVersion := h.holdsCodes()
	if h.Version >= arraysVersion {
		if err := h.Measure.CheckKnown("index file"); err != nil {
			return err
		}
		fitsVersion = h.holdsArrays()
	}
	inRange := h.Rows <= rules.MaxRows && h.Radius < 1<<63 && h.MaxMemory < 1<<63
	idsFit := h.Sizes[IDsSection] == 0 || h.Sizes[IDsSection] == 8*h.Rows
	idsWrap := h.Rows > 0 && h.FirstID+(h.Rows-1) < h.FirstID
	if !fitsVersion || !inRange || !idsFit || idsWrap {
		return fmt.Errorf("%w: its header contradicts itself", ErrDamaged)
	}
	return nil
}

// holdsCodes reports whether the header is a sound one of a Hamming or a Tanimoto index.
func (h *Header) holdsCodes() bool {
	codes := 8 * h.Rows * uint64(rules.Words(int(h.Bits)))
	if h.Measure == Tanimoto { // its planes are its only copy of them
		codes = 0
	}
	return h.Measure <= Tanimoto && h.Bits >= 1 && h.Bits <= rules.MaxBits && h.Sizes[CodesSection] == codes
}

// offset returns where a section starts, or for sectionCount the checksums.
func (h *Header) offset(section int) int64 {
	at := int64(HeaderSize)
	for _, size := range h.Sizes[:section] {
		at += (int64(size) + alignment - 1) / alignment * alignment
	}
	return at
}

func (h *Header) blocks() int64 {
	return (h.offset(sectionCount) - HeaderSize + blockSize - 1) / blockSize
}

func (h *Header) fileSize() int64 { return h.offset(sectionCount) + 4*h.blocks() }

// Size returns the size that a file must have, from its first HeaderSize bytes or
// all that it has.
func Size(start []byte) (int64, error) {
	h, err := parseHeader(start)
	if err != nil {
		return 0, err
	}
	return h.fileSize(), nil
}

// checkSize compares the size of a file with the one that its header gives.
func checkSize(actual, declared int64) error {
	if actual < declared {
		return fmt.Errorf("%w: it has %d of its %d bytes", ErrTruncated, actual, declared)
	}
	if actual > declared {
		return fmt.Errorf("%w: %d bytes follow its end", ErrDamaged, actual-declared)
	}
	return nil
}
