package arrays

import (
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

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

const (
	npyMagic     = "\x93NUMPY"
	maxNPYHeader = 1 << 20
)

// The header is a Python dictionary with these three keys.
var (
	npyDescr = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"](([<>|=]?)(\w)(\d*))[^'"]*['"]|\[)`)
	npyOrder = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)

	npyObjects = regexp.MustCompile(`['"]\|O\d*['"]`)
)

// A Header describes the array of a .npy file.
type Header struct {
	Kind  byte // NumPy's letter, such as 'b', 'u', 'i' or 'f'
	Size  int  // bytes in an element; 0 if it has fields or is a Python object
	Shape []int

	descr                string
	bigEndian, fortran   bool
	hasFields, isPickled bool
	hasAxes              bool  // a lone value is given the Shape of one element
	elements             int64 // in all
	lead                 []byte
	dictionary           string
}

// IsNPY reports whether head is the start of a .npy file.
func IsNPY(head []byte) bool { return bytes.HasPrefix(head, []byte(npyMagic)) }

func readHeader(r io.Reader) (*Header, error) {
	start, err := readExactly(r, int64(len(npyMagic))+2, 0, "the header")
	if err != nil {
		return nil, err
	}
	if !IsNPY(start) {
		return nil, errors.New("it is not a NumPy array")
	}
	lengthSize := int64(4)
	switch version := start[len(npyMagic)]; version {
	case 1:
		lengthSize = 2
	case 2, 3:
	default:
		return nil, fmt.Errorf(".npy version %d is not one of 1 to 3", version)
	}
	field, err := readExactly(r, lengthSize, 0, "the header")
	if err != nil {
		return nil, err
	}
	length := binary.LittleEndian.Uint32(append(field, 0, 0))
	if length > maxNPYHeader {
		return nil, fmt.Errorf("the .npy header of %d bytes is over the limit of %d", length, maxNPYHeader)
	}
	dictionary, err := readExactly(r, int64(length), 0, "the header")
	if err != nil {
		return nil, err
	}
	h := &Header{lead: slices.Concat(start, field), dictionary: string(dictionary)}
	return h, h.parse()
}

func (h *Header) parse() error {
	descr := npyDescr.FindStringSubmatch(h.dictionary)
	order := npyOrder.FindStringSubmatch(h.dictionary)
	shape := npyShape.FindStringSubmatch(h.dictionary)
	if descr == nil || order == nil || shape == nil {
		return errors.New("the .npy header is damaged: it lacks descr, fortran_order or shape")
	}
	h.descr = descr[1]
	h.bigEndian = descr[2] == ">"
	h.fortran = order[1] == "True"
	h.hasFields = h.descr == ""
	h.isPickled = npyObjects.MatchString(h.dictionary)
	if count, err := strconv.ParseUint(descr[4], 10, 24); err == nil && !h.isPickled {
		h.Kind = descr[3][0]
		h.Size = int(count)
		if h.Kind == 'U' { // characters, in UTF-32
			h.Size *= 4
		}
	}

	h.elements = 1
	bound := int64(max(h.Size, 1)) // the size without the empty axes
	for _, dim := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, err := strconv.Atoi(dim)
		const maxAxes = 64 // NumPy's own limit
		if err != nil || int64(n) > math.MaxInt/2/bound || len(h.Shape) == maxAxes {
			return fmt.Errorf("the array's shape %s is too large", text.Quote(shape[1]))
		}
		h.Shape = append(h.Shape, n)
		h.elements *= int64(n)
		bound *= int64(max(n, 1))
	}
	h.hasAxes = len(h.Shape) > 0
	if !h.hasAxes {
		h.Shape = []int{1}
	}
	return nil
}

func (h *Header) dataSize() int64 { return h.elements * int64(h.Size) }

func (h *Header) isNumeric() bool {
	return h.isFloat() || h.isInteger() || h.Kind == 'b' && h.Size == 1
}

func (h *Header) isFloat() bool { return h.Kind == 'f' && slices.Contains([]int{2, 4, 8}, h.Size) }

func (h *Header) isInteger() bool {
	return (h.Kind == 'u' || h.Kind == 'i') && slices.Contains([]int{1, 2, 4, 8}, h.Size)
}

func (h *Header) isText() bool { return (h.Kind == 'U' || h.Kind == 'S') && h.Size > 0 }

// TypeName returns the type of the elements, as NumPy names it.
func (h *Header) TypeName() string {
	switch {
	case h.isPickled:
		return "pickled objects"
	case h.hasFields:
		return "named fields"
	case !h.isNumeric():
		return text.Quote(h.descr)
	case h.Kind == 'b':
		return "bool"
	}
	return map[byte]string{'u': "uint", 'i': "int", 'f': "float"}[h.Kind] + strconv.Itoa(8*h.Size)
}

// Format describes the array to the user.
func (h *Header) Format() string {
	return fmt.Sprintf("NumPy array of %s, shape %v", h.TypeName(), h.Shape)
}

// shortened returns the header with a shorter first axis. Spaces keep its size, and so the data's alignment.
func (h *Header) shortened(length int) []byte {
	axes := npyShape.FindStringSubmatchIndex(h.dictionary)[2]
	start := axes + strings.IndexAny(h.dictionary[axes:], "0123456789")
	rest := strings.TrimLeft(h.dictionary[start:], "0123456789")
	rest, endsLine := strings.CutSuffix(rest, "\n")
	header := fmt.Append(slices.Clone(h.lead), h.dictionary[:start], strconv.Itoa(length), rest)
	for len(header) < len(h.lead)+len(h.dictionary) {
		header = append(header, ' ')
	}
	if endsLine {
		header[len(header)-1] = '\n'
	}
	return header
}
