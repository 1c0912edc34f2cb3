package format

import (
	"encoding/binary"
	"io"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// MaxArrays is the most arrays in a file.
const MaxArrays = 8

// In arraysVersion the kind's own settings take the place of the layout, and its arrays
// that of all other sections but the ids and the metadata.
const settingsSection = LayoutSection

var arraySections = [MaxArrays]int{
	CodesSection, MarksSection, StartsSection, TwinsSection, DirectorySection, ArenaSection, LinesSection, OrderSection,
}

// Arrays are what the file of a MinHash or a cosine index holds.
type Arrays struct {
	Settings
	IDs rules.IDs
	// TableFormat numbers the meaning of those arrays that the kind can rebuild from its rows.
	TableFormat uint32
	List        [MaxArrays]Array // those that a kind does not need are zero
}

// An Array is numbers of one size, in the machine's byte order.
type Array struct {
	bytes []byte
	unit  uint8
}

// A Number is what an Array may hold.
type Number interface {
	~int8 | ~uint8 | ~int16 | ~uint16 | ~int32 | ~uint32 | ~int64 | ~uint64 | ~float32 | ~float64
}

// ArrayOf returns a view of some numbers.
func ArrayOf[T Number](numbers []T) Array {
	return Array{bytes: memory.Bytes(numbers), unit: uint8(binary.Size(T(0)))}
}

// Numbers returns a view of an array, and reports whether its numbers have the size of a T.
// An empty array suits any type. The caller must check the length.
func Numbers[T Number](a Array) (numbers []T, ok bool) {
	if len(a.bytes) > 0 && int(a.unit) != binary.Size(T(0)) {
		return nil, false
	}
	return memory.View[T](a.bytes), true
}

// Write writes a file, and returns the number of bytes written.
func (a *Arrays) Write(w io.Writer) (int64, error) {
	h, sections := NewFile(a.Measure, a.Words, a.IDs, a.Metadata)
	h.TableFormat = a.TableFormat
	h.MaxMemory = uint64(a.MaxMemory)
	sections[settingsSection] = memory.Bytes(a.Own)
	for i, array := range a.List {
		h.Units[i] = array.unit
		sections[arraySections[i]] = array.bytes
	}
	return Write(w, h, sections)
}

// DecodeArrays returns the contents of a whole file of the given measure, which must start on a
// cache line. They are views of data, but for Own, and each starts on a cache line too.
func DecodeArrays(data []byte, m Measure) (*Arrays, error) {
	h, sections, err := Split(data, m)
	if err != nil {
		return nil, err
	}
	a := &Arrays{IDs: sections.IDs(h), TableFormat: h.TableFormat}
	a.Settings = Settings{
		Measure:   m,
		Words:     int(h.Bits),
		Own:       slices.Clone(memory.View[uint64](sections[settingsSection])),
		MaxMemory: int64(h.MaxMemory),
		Metadata:  sections[MetadataSection],
	}
	for i, section := range arraySections {
		a.List[i] = Array{bytes: sections[section], unit: h.Units[i]}
	}
	return a, nil
}

// holdsArrays reports whether the header is a sound one of arraysVersion.
func (h *Header) holdsArrays() bool {
	for i, section := range arraySections {
		size := h.Sizes[section]
		unit := uint64(h.Units[i])
		wholeNumbers := slices.Contains([]uint64{1, 2, 4, 8}, unit) && size%unit == 0
		if size > 0 && !wholeNumbers {
			return false
		}
	}
	return h.Measure > Tanimoto && h.Bits >= 1 && h.Bits <= MaxWords && h.Sizes[settingsSection]%8 == 0
}
