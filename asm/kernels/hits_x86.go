package kernels

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// below compares 32-bit lanes on AVX-512.
func (x x86) below(distances, bound vector) reg.OpmaskVirtual {
	k := x.K()
	x.VPCMPGTD(distances, bound, k)
	return k
}

// jumpIfAnyBelow jumps if any lane of distances is below its bound. On AVX-512
// it takes one or two vectors.
func (x x86) jumpIfAnyBelow(distances, bounds []vector, target operand.LabelRef) {
	if x.AVX512 {
		first := x.below(distances[0], bounds[0])
		second := first
		if len(distances) > 1 {
			second = x.below(distances[1], bounds[1])
		}
		x.KORTESTW(first, second)
		x.JNZ(target)
		return
	}
	found, mask := x.apply(x.VPCMPGTD, distances[0], bounds[0]), x.GP32()
	for i := 1; i < len(distances); i++ {
		found = x.bitwise(opOr, found, x.apply(x.VPCMPGTD, distances[i], bounds[i]))
	}
	x.VMOVMSKPS(found, mask)
	x.TESTL(mask, mask)
	x.JNZ(target)
}

// A spill is room on the stack for the distances of one step.
type spill struct {
	x     x86
	local operand.Mem
}

func (x x86) newSpill(bytes int) spill { return spill{x, x.AllocLocal(bytes + 64)} }

// hits turns vectors of distances into a list of results.
type hits struct {
	x               x86
	distances, mask integer // the spill's address, and a bit for each lane that matched
	lanes           int
}

func (s spill) start() *hits {
	// Aligned, the stores forward to the loads of single lanes.
	h := &hits{x: s.x, distances: s.x.GP64()}
	s.x.LEAQ(s.local.Offset(63), h.distances)
	s.x.ANDQ(imm(-64), h.distances)
	return h
}

// add takes the next vector of lanes.
func (h *hits) add(distances, bound vector) {
	x, mask := h.x, h.x.GP64()
	x.Move(distances, gen.Mem(h.distances, 4*h.lanes))
	if x.AVX512 {
		x.KMOVW(x.below(distances, bound), mask.As32())
	} else {
		x.VMOVMSKPS(x.apply(x.VPCMPGTD, distances, bound), mask.As32())
	}
	if h.lanes == 0 {
		h.mask = mask
	} else {
		x.SHLQ(operand.U8(h.lanes), mask)
		x.ORQ(mask, h.mask)
	}
	h.lanes += x.groupRows()
}

// each runs body for each lane of the mask, which must not be zero. The lane's
// bit is cleared after it.
func (h *hits) each(body func(lane integer)) {
	x, lane := h.x, h.x.GP64()
	head := x.loop("each")
	x.TZCNTQ(h.mask, lane)
	body(lane)
	x.BLSRQ(h.mask, h.mask)
	x.JNZ(head)
}

// store writes a Match of row and the lane's distance. It overwrites lane.
func (h *hits) store(match, row, lane integer) {
	h.x.MOVQ(row, gen.Mem(match, 0))
	h.x.MOVL(gen.Mem(h.distances, 0).Idx(lane, 4), lane.As32())
	h.x.MOVQ(lane, gen.Mem(match, 8))
}
