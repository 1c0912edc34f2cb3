package kernels

import "github.com/coverlsh/coverlsh/asm/internal/gen"

// The integer registers of the scans, besides those of a loop over rows.
const (
	rFound    = "R5"
	rRoom     = "R6"
	rMask     = "R7" // a bit for each lane that matched
	rFresh    = "R8"
	rLane     = "R19"
	rDistance = "R20"
)

// spillAt is the offset from RSP at which a step's distances are stored.
const spillAt = 16

// eachHit calls store for each bit of rMask, whose lanes are 1<<shift bits
// apart, with rLane and rDistance set. The bit is cleared after it.
func (n neon) eachHit(shift int, store func()) {
	head := n.NewLabel("each")
	n.Place(head)
	n.Op("RBIT", rMask, rLane)
	n.Op("CLZ", rLane, rLane)
	if shift > 0 {
		n.Op("LSR", gen.Imm(shift), rLane)
	}
	n.Op("ADD", gen.Imm(spillAt), "RSP", scratch)
	n.Op("MOVHU", "("+scratch+")("+rLane+"<<1)", rDistance)
	store()
	n.Op("SUB", gen.Imm(1), rMask, scratch)
	n.Op("ANDS", scratch, rMask)
	n.Op("BNE", head)
}
