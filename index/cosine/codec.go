package cosine

import (
	"fmt"
	"io"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads"
	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
)

// The first array of a file is the vectors. The others are those of their set, and follow from them.
const (
	vectorsArray = 0
	setArrays    = 1
)

func (k *kind) Write(w io.Writer, s *segment, metadata []byte) (int64, error) {
	file := format.Arrays{Settings: k.opts.settings(), IDs: s.ids, TableFormat: heads.Format}
	file.Metadata = metadata
	file.List[vectorsArray] = format.ArrayOf(s.vectors.Values)
	arrays := s.set.Arrays()
	copy(file.List[setArrays:], arrays[:])
	return file.Write(w)
}

// decode reads what Write wrote. The segment is a view of data.
func decode(data []byte) (loaded live.Loaded[*segment], err error) {
	file, err := format.DecodeArrays(data, format.Cosine)
	if err != nil {
		return loaded, err
	}
	opts, err := optionsOf(&file.Settings, "index file")
	if err != nil {
		return loaded, err
	}
	values, ok := format.Numbers[float32](file.List[vectorsArray])
	if !ok || int64(len(values)) != 2*int64(file.IDs.Rows)*int64(file.Words) {
		return loaded, fmt.Errorf("%w: it does not hold the %d vectors that its header calls for", format.ErrDamaged, file.IDs.Rows)
	}
	s := &segment{vectors: paddedVectors(values, opts.Dim), ids: file.IDs}
	loaded = live.Loaded[*segment]{Segment: s, Settings: opts.settings(), Stale: file.TableFormat != heads.Format}
	if loaded.Stale {
		return loaded, nil
	}
	s.set, err = heads.Attach(s.vectors, heads.Cosine, [format.MaxArrays - setArrays]format.Array(file.List[setArrays:]))
	return loaded, err
}
