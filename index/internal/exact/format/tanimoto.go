package format

import (
	"fmt"
	"io"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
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
	h, sections := newFile(Tanimoto, f.Planes.Bits, f.IDs, f.Metadata, f.Planes)
	h.Radius, h.MaxMemory = math.Float64bits(math.Abs(f.Threshold)), uint64(f.MaxMemory) // it may be −0
	return write(w, h, sections)
}

// DecodeFingerprints is Decode for a Tanimoto index.
func DecodeFingerprints(data []byte) (*Fingerprints, error) {
	h, sections, err := split(data, Tanimoto)
	if err != nil {
		return nil, err
	}
	f := &Fingerprints{IDs: sections.ids(h), Threshold: math.Float64frombits(h.Radius), MaxMemory: int64(h.MaxMemory), Metadata: sections[metadataSection]}
	if !(f.Threshold <= 1) {
		return nil, fmt.Errorf("%w: its threshold is %v", ErrDamaged, f.Threshold)
	}
	f.Planes, err = sections.planes(h)
	return f, err
}
