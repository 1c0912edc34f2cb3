package kernels

// The twin of these kernels is withinGo in kernels/within.go.
//
//	for each step of one or more groups of rows {
//		if min(distances) > radius { continue }
//		for each row with distance <= radius {
//			if dst is full { return found, row }
//			append {row, distance}
//		}
//	}
//
// The last group ends with the last row, and ignores the rows that it repeats.

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	withinSignature = "func(dst *Match, room int, query *uint64, words int, codes *uint64, row, end, radius int) (found, next int)"
	withinDoc       = "scans from row to end, which is at least one group from row 0. Its twin is withinGo."
)

func withinX86(x x86) {
	x.Kernel("within", withinSignature, withinDoc)
	spill := x.newSpill(4 * 64)
	switchX86(x, "words", rowWidths, func(words int) {
		s := scanX86{group: x.newGroup(opXor, words), spill: spill, stop: x.NewLabel("stop")}
		s.write()
	})
}

// scanX86 is the state of one radius scan.
type scanX86 struct {
	group
	spill                   spill
	dst, dstEnd, codes, row integer
	bound                   vector // radius + 1 in each lane
	stop                    operand.LabelRef
}

// stepWords is how much a step of narrow rows reads, which pays for its branch.
func (x x86) stepWords() int { return 8 * x.vectorWords() }

func (s *scanX86) write() {
	x := s.x
	s.dst, s.dstEnd, s.codes, s.row = x.Arg("dst"), x.Arg("room"), x.GP64(), x.Arg("row")
	x.IMUL3Q(operand.U8(matchBytes), s.dstEnd, s.dstEnd)
	x.ADDQ(s.dst, s.dstEnd)
	x.seek(s.row, s.codes)
	bound, lane := x.Arg("radius"), x.XMM()
	x.INCQ(bound)
	x.VMOVQ(bound, lane)
	s.bound = x.apply(x.VPBROADCASTD, lane)

	var hits []func()
	if s.words != anyWidth {
		if groups := x.stepWords() / (s.words * x.groupRows()); groups > 1 {
			_, hit := s.steps(groups, nil)
			hits, s.short = append(hits, hit), true
		}
	}
	fresh := x.GP64() // a bit for each row of the group that is not a repeat
	x.MOVQ(operand.I32(-1), fresh)
	head, hit := s.steps(1, fresh)

	end := x.Arg("end")
	x.CMPQ(s.row, end)
	x.JGE(s.stop)
	x.SUBQ(imm(x.groupRows()), end)
	x.SUBQ(end, s.row)
	x.SHLXQ(s.row, fresh, fresh)
	x.MOVQ(end, s.row)
	x.seek(s.row, s.codes)
	x.JMP(head)
	for _, write := range append(hits, hit) {
		write()
	}

	x.Place(s.stop)
	x.SUBQ(x.Arg("dst"), s.dst)
	x.SHRQ(operand.U8(4), s.dst)
	x.Store(s.dst, x.ReturnIndex(0))
	x.Store(s.row, x.ReturnIndex(1))
	x.Return()
}

// steps writes a loop over whole steps. It returns the loop's head, and a
// function that writes the path for a step with a match, out of the loop's way.
func (s *scanX86) steps(groups int, fresh integer) (head operand.LabelRef, writeHit func()) {
	x, rows := s.x, groups*s.x.groupRows()
	hit, resume, done := x.NewLabel("hit"), x.NewLabel("resume"), x.NewLabel("done")
	last := x.Arg("end")
	x.SUBQ(imm(rows), last)
	x.CMPQ(s.row, last)
	x.JGT(done)

	head = x.loop("step")
	distances := []counts{s.count(s.codes, 0)}
	least := distances[0].v
	for i := 1; i < groups; i++ {
		distances = append(distances, s.count(s.codes, i))
		least = x.apply(x.VPMINUD, distances[i].v, least)
	}
	x.jumpIfAnyBelow([]vector{least}, []vector{s.bound}, hit)
	x.Place(resume)
	s.advance(s.codes, rows)
	x.ADDQ(imm(rows), s.row)
	x.CMPQ(s.row, last)
	x.JLE(head)
	x.Place(done)

	return head, func() {
		x.Place(hit)
		h := s.spill.start()
		for _, d := range distances {
			h.add(s.inOrder(d), s.bound)
		}
		if fresh != nil {
			x.ANDQ(fresh, h.mask)
			x.JZ(resume)
		}
		// Indexing the distances by row, and not by lane, saves a register.
		full, offset := x.NewLabel("full"), x.copyOf(s.row)
		x.SHLQ(operand.U8(2), offset)
		x.SUBQ(offset, h.distances)
		var unstored integer
		h.each(func(row integer) {
			x.ADDQ(s.row, row)
			x.CMPQ(s.dst, s.dstEnd)
			x.JCC(full)
			h.store(s.dst, row, row)
			x.ADDQ(imm(matchBytes), s.dst)
			unstored = row
		})
		x.JMP(resume)
		x.Place(full)
		x.MOVQ(unstored, s.row)
		x.JMP(s.stop)
	}
}

// withinNEON has masks of eight bits a lane, of which rFresh keeps one.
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
