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

// withinNEON writes the twin of withinGo, as withinX86 does. Its masks have
// eight bits a lane, of which rFresh keeps one.
func withinNEON(n neon) {
	n.KernelWithLocals("within", withinSignature, withinDoc, spillAt+2*neonGroupRows)
	switchNEON(n, "words", rowWidths, func(words int) {
		hit, resume, full, stop := n.NewLabel("hit"), n.NewLabel("resume"), n.NewLabel("full"), n.NewLabel("stop")
		count, bound := n.newGroup(opXor, words), n.take()
		n.Arg("dst", rDst)
		n.Arg("room", rRoom)
		n.Arg("row", rRow)
		n.Op("MOVD", "ZR", rFound)
		n.Arg("radius", scratch)
		n.Op("ADD", gen.Imm(1), scratch)
		n.Op("VDUP", scratch, gen.V(bound, "H8"))
		n.Op("MOVD", "$0x0101010101010101", rFresh)

		var distances int
		n.markGroupLoop("Within", words)
		n.eachGroup("end", func() {
			distances = count()
			n.toMask(n.below(distances, bound), rMask)
			n.Op("ANDS", rFresh, rMask)
			n.Op("BNE", hit)
			n.Place(resume)
		}, func() {
			n.Op("LSL", gen.Imm(3), scratch)
			n.Op("LSL", scratch, rFresh)
		})
		n.Place(stop)
		n.Result(0, rFound)
		n.Result(1, rRow)
		n.Op("RET")

		n.Place(hit)
		n.store([]int{distances}, "RSP", spillAt, 2)
		n.eachHit(3, func() {
			n.Op("CMP", rRoom, rFound)
			n.Op("BGE", full)
			n.Op("ADD", gen.Imm(1), rFound)
			n.Op("ADD", rRow, rLane)
			n.Op("STP.P", "("+rLane+", "+rDistance+")", gen.At(matchBytes, rDst))
		})
		n.Op("B", resume)
		n.Place(full)
		n.Op("ADD", rLane, rRow)
		n.Op("B", stop)
	})
}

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
