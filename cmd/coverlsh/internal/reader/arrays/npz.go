package arrays

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/klauspost/compress/flate"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/packing"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// IsNPZ reports whether head is the start of a zip archive whose first member is an array.
func IsNPZ(head []byte) bool {
	const lengthAt, nameAt = 26, 30
	if len(head) < nameAt || !bytes.HasPrefix(head, []byte("PK\x03\x04")) {
		return false
	}
	end := nameAt + int(binary.LittleEndian.Uint16(head[lengthAt:]))
	return end <= len(head) && bytes.HasSuffix(head[nameAt:end], []byte(".npy"))
}

// An Archive is an open .npz file, which is a zip archive of named arrays.
type Archive struct {
	zip     *zip.Reader
	members []*Member
}

// A Member is an array in an archive.
type Member struct {
	*Header
	Name string
	file *zip.File
}

// maxMembers is far more than a table has columns. Each takes some time to open.
const maxMembers = 1 << 12

// OpenNPZ reads the headers of the arrays.
func OpenNPZ(r io.ReaderAt, size int64) (*Archive, error) {
	z, err := zip.NewReader(r, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no name becomes a path
		return nil, fmt.Errorf("the .npz file is damaged or cut short: %w", err)
	}
	if len(z.File) > maxMembers {
		return nil, fmt.Errorf("the .npz file has %d arrays, over the limit of %d; stack the rows into one", len(z.File), maxMembers)
	}
	z.RegisterDecompressor(zip.Deflate, flate.NewReader)
	a := &Archive{zip: z}
	var claimed int64
	for _, file := range z.File {
		if file.CompressedSize64 > uint64(size) {
			return nil, fmt.Errorf("the .npz file is damaged: %s claims to be larger than it", text.Quote(file.Name))
		}
		claimed += int64(min(file.UncompressedSize64, math.MaxInt64/maxMembers))
		if err := packing.CheckRatio(size, claimed); err != nil {
			return nil, fmt.Errorf("the .npz file is damaged: %w", err)
		}
		name, isArray := strings.CutSuffix(file.Name, ".npy")
		if !isArray {
			continue
		}
		m := &Member{Name: name, file: file}
		if err := m.read(m.readHeader); err != nil {
			return nil, err
		}
		a.members = append(a.members, m)
	}
	return a, nil
}

func (m *Member) String() string { return "the array " + text.Quote(m.Name) }

func (m *Member) read(use func(io.Reader) error) error {
	r, err := m.file.Open()
	if err == nil {
		err = use(r)
		_ = r.Close() // it is only read
	}
	if err != nil {
		return fmt.Errorf("in %v: %w", m, err)
	}
	return nil
}

func (m *Member) readHeader(r io.Reader) (err error) {
	if m.Header, err = readHeader(r); err == nil && m.dataSize() > m.storedSize() {
		return errCutShort(m.storedSize(), m.dataSize(), "its values")
	}
	return err
}

// storedSize returns the size of the data by the archive's own account.
func (m *Member) storedSize() int64 {
	return int64(m.file.UncompressedSize64) - int64(len(m.lead)+len(m.dictionary))
}

// sizeHint is as much of the claimed size as the archive makes likely.
func (m *Member) sizeHint() int64 {
	const likelyRatio = 4
	return int64(min(m.file.UncompressedSize64, likelyRatio*m.file.CompressedSize64))
}

// Codes reads the array as ReadNPY does.
func (m *Member) Codes() (a *Array, err error) {
	err = m.read(func(r io.Reader) (err error) {
		a, err = ReadNPY(r, m.sizeHint())
		return err
	})
	return a, err
}

// Vectors reads the array as ReadNPYVectors does.
func (m *Member) Vectors() (v *Vectors, err error) {
	err = m.read(func(r io.Reader) (err error) {
		v, err = ReadNPYVectors(r, m.sizeHint())
		return err
	})
	return v, err
}

// Labels calls add with each of an array's strings or integers, in UTF-8.
func (m *Member) Labels(add func(label []byte) error) error {
	return m.read(func(r io.Reader) error {
		if _, err := readHeader(r); err != nil {
			return err
		}
		data, err := readExactly(r, m.dataSize(), m.sizeHint(), "its values")
		if err != nil {
			return err
		}
		var label []byte
		for element := range slices.Chunk(data, m.Size) {
			label = m.appendLabel(label[:0], element)
			if err := add(label); err != nil {
				return err
			}
		}
		return expectEnd(r, "its values")
	})
}

func (h *Header) appendLabel(dst, element []byte) []byte {
	switch h.Kind {
	case 'S':
		label, _ := text.ToUTF8(bytes.TrimRight(element, "\x00"))
		return append(dst, label...)
	case 'U':
		for character := range slices.Chunk(element, 4) {
			dst = utf8.AppendRune(dst, rune(h.unsigned(character)))
		}
		return bytes.TrimRight(dst, "\x00")
	case 'i':
		spare := 64 - 8*h.Size
		return strconv.AppendInt(dst, int64(h.unsigned(element))<<spare>>spare, 10)
	}
	return strconv.AppendUint(dst, h.unsigned(element), 10)
}

func (h *Header) unsigned(element []byte) (n uint64) {
	for i, c := range element {
		if h.bigEndian {
			i = len(element) - 1 - i
		}
		n |= uint64(c) << (8 * i)
	}
	return n
}

// HoldsVectors reports whether the array is a table of floats.
func (h *Header) HoldsVectors() bool { return h.isFloat() && len(h.Shape) > 1 }

func (h *Header) holdsLabels() bool {
	return h.hasAxes && len(h.Shape) == 1 && (h.isText() || h.isInteger())
}

func (m *Member) isNamedAsIDs() bool {
	name := strings.TrimSuffix(strings.ToLower(m.Name), "s")
	name = name[strings.LastIndexAny(name, "_-. ")+1:]
	return slices.Contains([]string{"id", "key", "name", "path", "file", "filename", "url"}, name)
}

var codeName = regexp.MustCompile(`(?i)hash|code|fingerprint`)

// holdsCodes is true of tables of integers, and of one word a row. NumPy gives labels and counts the
// type int64, so those words need a name that tells.
func (m *Member) holdsCodes() bool {
	const wordSize = 8
	isTable := len(m.Shape) > 1 && m.isNumeric() && !m.isFloat()
	isWords := m.hasAxes && m.isInteger() && m.Size == wordSize && !m.isNamedAsIDs() && (m.Kind == 'u' || codeName.MatchString(m.Name))
	return isTable || isWords
}

func (a *Archive) where(holds func(*Member) bool) []*Member {
	return slices.DeleteFunc(slices.Clone(a.members), func(m *Member) bool { return !holds(m) })
}

// AnyVectors returns an array of vectors, or nil.
func (a *Archive) AnyVectors() *Member {
	if found := a.where((*Member).HoldsVectors); len(found) > 0 {
		return found[0]
	}
	return nil
}

// FindVectors returns the array that -column names, or the one table of floats.
func (a *Archive) FindVectors(column string) (*Member, error) {
	return a.choose(column, "vectors", a.where((*Member).HoldsVectors))
}

// FindCodes returns the array that -column names, or the one that may hold codes.
func (a *Archive) FindCodes(column string) (*Member, error) {
	return a.choose(column, "codes", a.where((*Member).holdsCodes))
}

func (a *Archive) choose(column, what string, candidates []*Member) (*Member, error) {
	switch {
	case column != "":
		return a.named("-column", column)
	case len(a.members) == 1:
		return a.members[0], nil
	case len(candidates) == 1:
		return candidates[0], nil
	case len(candidates) == 0:
		return nil, fmt.Errorf("no array holds %s; -column chooses among %s", what, list(a.members))
	}
	return nil, fmt.Errorf("the %s could be any of %s; choose with -column", what, list(candidates))
}

// FindIDs returns the array that -id names. Without that it is the one array with a value for each row
// that is named as ids are, or else the one such array of strings, or nil.
func (a *Archive) FindIDs(id string, rows *Member) (*Member, error) {
	fits := func(m *Member) bool { return m.holdsLabels() && m.Shape[0] == rows.Shape[0] }
	if id != "" {
		m, err := a.named("-id", id)
		if err == nil && !fits(m) {
			return nil, fmt.Errorf("-id %s must have a string or an integer for each of the %d rows, and is %s", text.Quote(id), rows.Shape[0], list([]*Member{m}))
		}
		return m, err
	}
	for _, isLikely := range []func(*Member) bool{(*Member).isNamedAsIDs, (*Member).isText} {
		if found := a.where(func(m *Member) bool { return m != rows && fits(m) && isLikely(m) }); len(found) == 1 {
			return found[0], nil
		}
	}
	return nil, nil
}

// named finds an array by its name, or its number from 1.
func (a *Archive) named(flag, name string) (*Member, error) {
	if found := a.where(func(m *Member) bool { return m.Name == name }); len(found) > 0 {
		return found[0], nil
	}
	if n, err := strconv.Atoi(name); err == nil && 1 <= n && n <= len(a.members) {
		return a.members[n-1], nil
	}
	return nil, fmt.Errorf("%s %s is not among the arrays: %s", flag, text.Quote(name), list(a.members))
}

func list(members []*Member) string {
	const limit = 8
	var parts []string
	for _, m := range members[:min(len(members), limit)] {
		parts = append(parts, fmt.Sprintf("%s (%s, shape %v)", text.Quote(m.Name), m.TypeName(), m.Shape))
	}
	if len(members) > limit {
		parts = append(parts, fmt.Sprintf("and %d more", len(members)-limit))
	}
	return strings.Join(parts, ", ")
}
