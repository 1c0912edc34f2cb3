package heads

import (
	"unsafe"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A Set is the bounds of some vectors: frozen, from Build or Attach, or a tail that takes rows one at a time.
// Only full blocks have boxes and go through the stages. The places after them are tried by their copies.
type Set struct {
	frame
	vectors Vectors
	places  int // that there is room for
	isTail  bool

	twins   twins
	heads   []byte // all blocks of the first stage, then of the second, and so on
	screens []byte // of all blocks, and then their boxes
	copies  []int8
	labels  []simd.Label
	errors  [maxStages]float64 // the most of any row's sketch

	writer *writer // of a tail
}

// hasTwins marks the row of a label.
const hasTwins = 1 << 31

// leastRows is the fewest distinct rows for which a stage saves more than it costs to project a query.
// Each later stage needs laterRows more.
const leastRows, laterRows = 256, 1792

// stagesFor returns how many stages a set gets. All that it holds should stay within 0.4 of its floats.
func stagesFor(rows, dim int) int {
	if rows < leastRows {
		return 0
	}
	// A row also has its label, its brief and its share of a box.
	const otherBytes, stageBytes = 16 + 16 + 2, simd.BlockBytes / simd.BlockRows
	spare := int64(rows) * int64(4*dim*2/5-dim-otherBytes)
	affordable := spare / (int64(rows)*stageBytes + 2*int64(panelSize(dim)))
	return min(max(int(affordable), 1), 1+(rows-leastRows)/laterRows, maxStages)
}

// shape has the lengths of the arrays of a set.
type shape struct{ panels, heads, screens, copies int64 }

func shapeOf(places, dim, stages int) shape {
	blocks := int64(places / simd.BlockRows)
	groups := (blocks + simd.GroupBoxes - 1) / simd.GroupBoxes
	return shape{
		panels:  int64(stages) * int64(panelSize(dim)),
		heads:   int64(stages) * blocks * simd.BlockBytes,
		screens: int64(min(stages, 1)) * (blocks*simd.ScreenBytes + groups*simd.GroupBytes),
		copies:  int64(places)*int64(dim) + simd.CopySlack,
	}
}

// newSet returns a set with room for some places.
func newSet(f frame, v Vectors, places int) *Set {
	shape := shapeOf(places, f.dim, f.stages())
	return &Set{
		frame:   f,
		vectors: v,
		places:  places,
		heads:   memory.Make[byte](int(shape.heads)),
		screens: memory.Make[byte](int(shape.screens)),
		copies:  memory.Make[int8](int(shape.copies)),
		labels:  memory.Make[simd.Label](places),
	}
}

// Vectors returns those that the set was given.
func (s *Set) Vectors() Vectors { return s.vectors }

// Bytes returns the memory that the set holds, without its vectors.
func (s *Set) Bytes() int64 {
	return bytesOf(s.places, s.dim, s.stages()) + 8*int64(len(s.twins))
}

// EstimateBytes bounds the Bytes of the set that Build makes of so many vectors.
func EstimateBytes(rows, dim int) int64 { return bytesOf(rows, dim, stagesFor(rows, dim)) }

func bytesOf(places, dim, stages int) int64 {
	shape := shapeOf(places, dim, stages)
	fixed := int64(unsafe.Sizeof(Set{})) + 8*int64(dim) + 2*shape.panels
	return fixed + shape.heads + shape.screens + shape.copies + int64(places)*int64(unsafe.Sizeof(simd.Label{}))
}

// stage returns all blocks of one stage.
func (s *Set) stage(stage int) []byte {
	size := s.places / simd.BlockRows * simd.BlockBytes
	return s.heads[stage*size:][:size]
}

func (s *Set) block(stage, block int) *[simd.BlockBytes]byte {
	return (*[simd.BlockBytes]byte)(s.heads[(stage*(s.places/simd.BlockRows)+block)*simd.BlockBytes:])
}

func (s *Set) boxes() []int8 {
	return memory.View[int8](s.screens[s.places/simd.BlockRows*simd.ScreenBytes:])
}

func (s *Set) screen(block int) *[simd.ScreenBytes]byte {
	return (*[simd.ScreenBytes]byte)(s.screens[block*simd.ScreenBytes:])
}

// fullBlocks returns how many blocks of the first places go through the stages.
func (s *Set) fullBlocks(places int) int {
	if s.stages() == 0 {
		return 0
	}
	return places / simd.BlockRows
}

// rowAt returns the row of a place, and whether it has twins. In a damaged file the row may be out of range.
func (s *Set) rowAt(place int) (row int, twinned bool) {
	entry := s.labels[place].Row
	return int(entry &^ hasTwins), entry&hasTwins != 0
}
