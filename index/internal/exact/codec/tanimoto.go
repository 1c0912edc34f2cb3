package codec

import (
	"fmt"
	"io"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Fingerprints are what the file of a Tanimoto index holds.
type Fingerprints struct {
	Planes    *planes.Set
	IDs       rules.IDs
	Threshold float64
	MaxMemory int64
	Metadata  []byte
}

// Write writes a file, and returns the number of bytes written.
func (f *Fingerprints) Write(w io.Writer) (int64, error) {
	h, sections := format.NewFile(format.Tanimoto, f.Planes.Bits, f.IDs, f.Metadata)
	encodePlanes(sections, f.Planes)
	h.Radius, h.MaxMemory = math.Float64bits(math.Abs(f.Threshold)), uint64(f.MaxMemory) // it may be −0
	return format.Write(w, h, sections)
}

// DecodeFingerprints is Decode for a Tanimoto index.
func DecodeFingerprints(data []byte) (*Fingerprints, error) {
	h, sections, err := format.Split(data, format.Tanimoto)
	if err != nil {
		return nil, err
	}
	f := &Fingerprints{IDs: sections.IDs(h), Threshold: math.Float64frombits(h.Radius), MaxMemory: int64(h.MaxMemory), Metadata: sections[format.MetadataSection]}
	if !(f.Threshold <= 1) {
		return nil, fmt.Errorf("%w: its threshold is %v", format.ErrDamaged, f.Threshold)
	}
	f.Planes, err = decodePlanes(h, sections)
	return f, err
}
