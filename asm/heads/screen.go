package heads

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The test of a screen against a glance, whose Go twin is passesGo. A 32-bit lane is a row.
//
//	passes = for any row: bias + the row's 16 bytes · the glance's 16 bytes ≥ 0
//
//	screenList: keep those blocks of a list whose screens pass for one glance
//	screenTile: for each screen, keep those bits of its mark whose glances pass
const (
	screenListSignature = "func(blocks []uint32, screens *byte, glance *Glance) (kept int)"
	screenListDoc       = "is screenListGo."
	screenTileSignature = "func(marks []uint64, screens *byte, glances *Glance)"
	screenTileDoc       = "is screenTileGo for at least one mark."

	screenLines, screenShift = 4, 8 // a screen has 256 bytes
	glanceShift              = 5    // a Glance has 32
	glanceBias               = 16   // the offset of its bias, which its signed bias follows

	// screensAhead is how far ahead in a list a screen is prefetched.
	screensAhead = 12
)

func screenX86(x *gen.X86) {
	screenListX86(x)
	screenTileX86(x)
}

func screenNEON(n *gen.NEON) {
	screenListNEON(n)
	screenTileNEON(n)
}

// testSums sets the carry flag if any lane is not negative.
func testSums(x *gen.X86, sums []reg.VecVirtual) {
	signs := x.GP32()
	if x.AVX512 {
		k := x.K()
		x.VPMOVD2M(sums[0], k)
		x.KMOVW(k, signs)
	} else {
		x.VPAND(sums[1], sums[0], sums[0])
		x.VMOVMSKPS(sums[0], signs)
	}
	x.CMPL(signs, operand.U32(1<<(x.VectorBytes()/4)-1))
}

func screenListX86(x *gen.X86) {
	x.Kernel("screenList", screenListSignature, screenListDoc)
	next := x.Base("blocks")
	blocks := x.Base("blocks")
	screens := x.Arg("screens")
	glance := x.Arg("glance")
	quads := x.Vectors(screenLines)
	for i, quad := range quads {
		x.VPBROADCASTD(gen.Mem(glance, 4*i), quad)
	}
	bias := spread(x, gen.Mem(glance, glanceBias))
	ones := wordOnes(x)
	kept := x.GP64()
	x.XORL(kept.As32(), kept.As32())
	x.Repeat("block", x.Len("blocks"), func() {
		later := x.GP64()
		number := x.GP64()
		x.MOVL(gen.Mem(next, 4*screensAhead), later.As32())
		x.SHLQ(operand.U8(screenShift), later)
		for line := range screenLines {
			x.PREFETCHT0(gen.Indexed(screens, later, 1).Offset(line * lineBytes))
		}
		x.MOVL(gen.Mem(next, 0), number.As32())
		x.MOVL(number.As32(), gen.Indexed(blocks, kept, 4))
		x.SHLQ(operand.U8(screenShift), number)
		sums := x.Vectors(perLine(x))
		for part, sum := range sums {
			x.Move(bias, sum)
			for line, quad := range quads {
				addBytes(x, x.Read(gen.Indexed(screens, number, 1).Offset(line*lineBytes+part*x.VectorBytes())), quad, sum, ones)
			}
		}
		testSums(x, sums)
		x.ADCQ(operand.U8(0), kept)
		advance(x, next, 4)
	})
	x.Store(kept, x.ReturnIndex(0))
	x.Return()
}

func screenTileX86(x *gen.X86) {
	x.Kernel("screenTile", screenTileSignature, screenTileDoc)
	marks := x.Base("marks")
	screen := x.Arg("screens")
	glances := x.Arg("glances")
	ones := wordOnes(x)
	x.Repeat("screen", x.Len("marks"), func() {
		queries := x.GP64()
		kept := x.GP64()
		top := x.NewLabel("query")
		done := x.NewLabel("done")
		x.MOVQ(gen.Mem(marks, 0), queries)
		x.TESTQ(queries, queries)
		x.JZ(done)
		rows := x.Vectors(screenLines * perLine(x))
		for i, v := range rows {
			x.Move(gen.Mem(screen, i*x.VectorBytes()), v)
		}
		x.XORL(kept.As32(), kept.As32())

		x.Place(top)
		offset := x.GP64()
		bit := x.GP64()
		passes := x.GP64()
		x.TZCNTQ(queries, offset)
		x.SHLL(operand.U8(glanceShift), offset.As32())
		x.BLSIQ(queries, bit)
		x.XORL(passes.As32(), passes.As32())
		testSums(x, multiplyScreen(x, rows, gen.Indexed(glances, offset, 1), ones))
		x.CMOVQCS(bit, passes)
		x.ORQ(passes, kept)
		x.BLSRQ(queries, queries)
		x.JNZ(top)
		x.MOVQ(kept, gen.Mem(marks, 0))

		x.Place(done)
		advance(x, marks, 8)
		advance(x, screen, 1<<screenShift)
	})
	x.Return()
}

// multiplyScreen returns the sums of a screen in registers, which it keeps, and a glance in memory.
func multiplyScreen(x *gen.X86, rows []reg.VecVirtual, glance operand.Mem, ones reg.VecVirtual) []reg.VecVirtual {
	sums := x.Vectors(perLine(x))
	for _, sum := range sums {
		x.VPBROADCASTD(glance.Offset(glanceBias), sum)
	}
	for line := range screenLines {
		if x.AVX512 {
			x.VPDPBUSD_BCST(glance.Offset(4*line), rows[line], sums[0])
			continue
		}
		quad := spread(x, glance.Offset(4*line))
		for part, sum := range sums {
			products := x.Vector()
			x.VPMADDUBSW(quad, rows[2*line+part], products)
			addWords(x, ones, products, sum)
		}
	}
	return sums
}

// These are the vector registers of a screen on NEON. Its sums are V0 to V7.
const vScreen, vGlance, vSignedBias, vSignBit, vProducts = 8, 24, 28, 29, 30

// readScreenNEON takes 128 from each byte, as NEON has no product of unsigned and signed ones.
func readScreenNEON(n *gen.NEON, screen string) {
	for v := vScreen; v < vGlance; v += 4 {
		read(n, screen, v, 4)
	}
	for v := vScreen; v < vGlance; v++ {
		lanewise(n, "VEOR", "B16", v, v, vSignBit)
	}
}

func readGlanceNEON(n *gen.NEON, glance string) {
	readSpread(n, glance, vGlance, screenLines)
	n.Op("ADD", "$4", glance)
	readSpread(n, glance, vSignedBias, 1)
}

// testScreenNEON sets the condition NE if any row passes, and spoils a register.
func testScreenNEON(n *gen.NEON, spare string) {
	for part := range 4 {
		for line := 0; line < screenLines; line += 2 {
			a := vScreen + 4*line + part
			b := vScreen + 4*line + 4 + part
			smullB.emit(n, vProducts, a, vGlance+line)
			smull2B.emit(n, vProducts+1, a, vGlance+line)
			smlalB.emit(n, vProducts, b, vGlance+line+1)
			smlal2B.emit(n, vProducts+1, b, vGlance+line+1)
			widen := sadalpH
			if line == 0 {
				widen = saddlpH // which starts the sums
			}
			widen.emit(n, 2*part, vProducts)
			widen.emit(n, 2*part+1, vProducts+1)
		}
	}
	joinPairs(n, 4)
	smaxS.emit(n, 0, 0, 1)
	smaxS.emit(n, 2, 2, 3)
	smaxS.emit(n, 0, 0, 2)
	lanewise(n, "VADD", "S4", 0, 0, vSignedBias)
	cmgeZeroS.emit(n, 0, 0)
	lanewise(n, "VUZP1", "H8", 0, 0, 0)
	n.Op("VMOV", gen.V(0, "D[0]"), spare)
	n.Op("CMP", "$0", spare)
}

func screenListNEON(n *gen.NEON) {
	const blocks, next, count, screens, kept, number, address = "R0", "R1", "R2", "R3", "R4", "R5", "R6"
	n.Kernel("screenList", screenListSignature, screenListDoc)
	n.Base("blocks", blocks)
	n.Base("blocks", next)
	n.Len("blocks", count)
	n.Arg("screens", screens)
	n.Arg("glance", address)
	readGlanceNEON(n, address)
	n.Op("VMOVI", "$128", gen.V(vSignBit, "B16"))
	n.Op("MOVD", "ZR", kept)
	n.Repeat("block", count, func() {
		n.Op("MOVWU", gen.At(4*screensAhead, next), number)
		n.Op("ADD", shifted(number, screenShift), screens, address)
		for line := range screenLines {
			n.Op("PRFM", gen.At(line*lineBytes, address), "PLDL1KEEP")
		}
		n.Op("MOVWU.P", gen.At(4, next), number)
		n.Op("MOVW", number, element(blocks, kept, 2))
		n.Op("ADD", shifted(number, screenShift), screens, address)
		readScreenNEON(n, address)
		testScreenNEON(n, address)
		n.Op("CINC", "NE", kept, kept)
	})
	n.Result(0, kept)
	n.Op("RET")
}

func screenTileNEON(n *gen.NEON) {
	const marks, count, screen, glances, queries, kept, address, bit = "R0", "R1", "R2", "R3", "R4", "R5", "R6", "R7"
	n.Kernel("screenTile", screenTileSignature, screenTileDoc)
	n.Base("marks", marks)
	n.Len("marks", count)
	n.Arg("screens", screen)
	n.Arg("glances", glances)
	n.Op("VMOVI", "$128", gen.V(vSignBit, "B16"))
	n.Repeat("screen", count, func() {
		top := n.NewLabel("query")
		done := n.NewLabel("done")
		n.Op("MOVD", gen.At(0, marks), queries)
		n.Op("MOVD", "ZR", kept)
		n.Op("CBZ", queries, done)
		n.Op("MOVD", screen, address)
		readScreenNEON(n, address)

		n.Place(top)
		takeLowest(n, queries, address, bit)
		n.Op("ADD", shifted(address, glanceShift), glances, address)
		readGlanceNEON(n, address)
		testScreenNEON(n, address)
		n.Op("CSEL", "NE", bit, "ZR", bit)
		n.Op("ORR", bit, kept)
		n.Op("CBNZ", queries, top)

		n.Place(done)
		n.Op("MOVD.P", kept, gen.At(8, marks))
		n.Op("ADD", gen.Imm(1<<screenShift), screen)
	})
	n.Op("RET")
}
