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
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

const (
	withinSignature = "func(dst *Match, room int, query *uint64, words int, codes *uint64, row, end, radius int) (found, next int)"
	withinDoc       = "scans from row to end, which is at least one group from row 0. Its twin is withinGo."
)

func withinX86(x x86) {
	x.Kernel("within", withinSignature, withinDoc)
	spill := x.newSpill(4 * 64)
	switchX86(x, "words", x.rowWidths(), func(words int) {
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
		var ordered []vector
		for i, d := range distances {
			ordered = append(ordered, s.inOrder(d))
			h.add(ordered[i], s.bound)
		}
		if fresh != nil {
			x.ANDQ(fresh, h.mask)
			x.JZ(resume)
		}
		if x.AVX512 {
			s.storeDense(ordered, h.mask, resume)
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

// denseShare is the share of a step's rows, as one in so many, above which it is
// faster to store its matches as vectors than one by one.
const denseShare = 4

// storeDense stores a step's matches and jumps to resume, if they are dense and
// dst has room for all. It takes AVX-512.
func (s *scanX86) storeDense(distances []vector, mask integer, resume operand.LabelRef) {
	const matchesInVector = 64 / matchBytes
	x, sparse, count, bits := s.x, s.x.NewLabel("sparse"), s.x.GP64(), s.x.GP64()
	x.POPCNTQ(mask, count)
	x.CMPQ(count, imm(len(distances)*x.groupRows()/denseShare))
	x.JLE(sparse)
	x.IMUL3Q(operand.U8(matchBytes), count, count)
	x.ADDQ(s.dst, count)
	x.CMPQ(count, s.dstEnd)
	x.JHI(sparse)

	maskOf := func(value uint32) reg.OpmaskVirtual {
		k := x.K()
		x.MOVL(operand.U32(value), bits.As32())
		x.KMOVD(bits.As32(), k)
		return k
	}
	// ramp returns the address of 16 lanes that count up from first.
	ramp := func(first int) operand.Mem {
		words := make([]uint64, 8)
		for i := range words {
			words[i] = uint64(first+2*i) | uint64(first+2*i+1)<<32
		}
		return x.Constant(fmt.Sprint("lanesFrom", first), words...)
	}
	firstRow, lowShorts := x.Vector(), maskOf(0x11111111)
	x.VPBROADCASTQ_Z(s.row, maskOf(0x55), firstRow)
	for i, d := range distances {
		// A match is packed as its row in the step and its distance, 16 bits each.
		matched, stored := x.K(), x.K()
		x.KMOVW(mask.As32(), matched)
		packed := x.bitwise(opOr, ramp(i*x.groupRows()), x.apply(x.VPSLLD, operand.U8(16), d))
		x.VPCOMPRESSD(packed, matched, packed)
		x.MOVWLZX(mask.As16(), count.As32())
		x.SHRQ(operand.U8(16), mask)
		x.POPCNTQ(count, count)
		x.ADDQ(count, count) // words
		x.MOVQ(operand.I32(-1), bits)
		x.BZHIQ(count, bits, bits)
		x.KMOVD(bits.As32(), stored)
		for first := 0; first < x.groupRows(); first += matchesInVector {
			var shorts [8]uint64
			for word := range shorts {
				shorts[word] = uint64(2*first + word)
			}
			matches := x.Vector()
			x.VPERMW_Z(packed, x.Read(x.Constant(fmt.Sprint("matchesFrom", first), shorts[:]...)), lowShorts, matches)
			x.VMOVDQU64(x.apply(x.VPADDQ, firstRow, matches), stored, gen.Mem(s.dst, first*matchBytes))
			x.KSHIFTRD(operand.U8(8), stored, stored)
		}
		x.LEAQ(gen.Mem(s.dst, 0).Idx(count, 8), s.dst)
	}
	x.JMP(resume)
	x.Place(sparse)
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
