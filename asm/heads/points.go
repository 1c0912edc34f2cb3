package heads

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// The way from a vector to its point, its copy and its coordinates along the axes:
//
//	place:   x = (vector[i] · factor − center[i]) · shrink, in float64
//	         dst[i] = round(x); squares[i mod 8] += x²; largest[i mod 8] = max(…, |dst[i]|)
//	narrow:  dst[i] = round(point[i] · inverse / 2¹⁵)
//	         sum the squares of point[i], of dst[i] and of point[i] − dst[i] · step
//	project: for each pair of coordinates, for each of 32 axes: dst[axis] += pair · panel[pair][axis]
const (
	placeSignature   = "func(dst *int16, vector []float32, center *float64, factor, shrink float64, p *placement)"
	placeDoc         = "is placeGo for an empty placement and a positive multiple of 8 coordinates."
	narrowSignature  = "func(dst *int8, point []int16, step, inverse int, s *Squares)"
	narrowDoc        = "is narrowGo."
	projectSignature = "func(dst *int32, point []int16, panel *int16)"
	projectDoc       = "is projectGo."
)

func pointsX86(x *gen.X86) {
	placeX86(x)
	narrowX86(x)
	projectX86(x)
}

func pointsNEON(n *gen.NEON) {
	placeNEON(n)
	narrowNEON(n)
	projectNEON(n)
}

func spreadFloat(x *gen.X86, name string) reg.VecVirtual {
	argument, err := x.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	v := x.Vector()
	x.VBROADCASTSD(argument.Addr, v)
	return v
}

func placeX86(x *gen.X86) {
	x.Kernel("place", placeSignature, placeDoc)
	dst := x.Arg("dst")
	vector := x.Base("vector")
	center := x.Arg("center")
	factor := spreadFloat(x, "factor")
	shrink := spreadFloat(x, "shrink")
	squares := zeros(x, perLine(x))
	largest := x.Zero().AsX()
	x.Repeat("again", passes(x, "vector", 3), func() {
		values := x.Vectors(len(squares))
		for i, v := range values {
			square := x.Vector()
			x.VCVTPS2PD(gen.Mem(vector, i*x.VectorBytes()/2), v)
			x.VMULPD(factor, v, v)
			x.VSUBPD(gen.Mem(center, i*x.VectorBytes()), v, v)
			x.VMULPD(shrink, v, v)
			x.VMULPD(v, v, square)
			x.VADDPD(square, squares[i], squares[i])
		}
		words := values[0].AsX()
		if x.AVX512 {
			x.VCVTPD2DQ(values[0], values[0].AsY())
			x.VPMOVDW(values[0].AsY(), words)
		} else {
			x.VCVTPD2DQY(values[0], words)
			x.VCVTPD2DQY(values[1], values[1].AsX())
			x.VPACKSSDW(values[1].AsX(), words, words)
		}
		x.VMOVDQU(words, gen.Mem(dst, 0))
		x.VPABSW(words, words)
		x.VPMAXUW(words, largest, largest)
		advance(x, dst, 16)
		advance(x, vector, 32)
		advance(x, center, 64)
	})
	placement := x.Arg("p")
	storeAll(x, squares, placement)
	x.VMOVDQU(largest, gen.Mem(placement, lineBytes))
	x.Return()
}

func placeNEON(n *gen.NEON) {
	const (
		dst, vector, center, count, scalar = "R0", "R1", "R2", "R3", "R4"
		squares, largest                   = 0, 4 // as in a placement
		factor, shrink, square             = 5, 6, 7
		floats, centers, values            = 8, 12, 16
	)
	n.Kernel("place", placeSignature, placeDoc)
	n.Arg("dst", dst)
	n.Base("vector", vector)
	n.Arg("center", center)
	n.Len("vector", count)
	n.Op("LSR", "$3", count)
	for i, name := range []string{"factor", "shrink"} {
		n.Arg(name, scalar)
		n.Op("VDUP", scalar, gen.V(factor+i, "D2"))
	}
	clearVectors(n, 5)
	n.Repeat("again", count, func() {
		read(n, vector, floats, 2)
		read(n, center, centers, 4)
		for i := range 4 {
			v := values + i
			widen := fcvtl
			if i%2 == 1 {
				widen = fcvtl2
			}
			widen.emit(n, v, floats+i/2)
			fmulD.emit(n, v, v, factor)
			fsubD.emit(n, v, v, centers+i)
			fmulD.emit(n, v, v, shrink)
			fmulD.emit(n, square, v, v)
			faddD.emit(n, squares+i, squares+i, square)
			fcvtns.emit(n, v, v)
		}
		lanewise(n, "VUZP1", "S4", values, values, values+1)
		lanewise(n, "VUZP1", "S4", values+2, values+2, values+3)
		lanewise(n, "VUZP1", "H8", values, values, values+2)
		write(n, dst, values, 1)
		absH.emit(n, values, values)
		lanewise(n, "VUMAX", "H8", largest, largest, values)
	})
	n.Arg("p", dst)
	write(n, dst, squares, 5)
	n.Op("RET")
}

func narrowX86(x *gen.X86) {
	x.Kernel("narrow", narrowSignature, narrowDoc)
	dst := x.Arg("dst")
	point := x.Base("point")
	step := spreadRegister(x, x.Arg("step"))
	inverse := spreadRegister(x, x.Arg("inverse"))
	x.VPBROADCASTW(step.AsX(), step)
	x.VPBROADCASTW(inverse.AsX(), inverse)
	sums := zeros(x, 3)
	x.Repeat("again", passes(x, "point", 5), func() {
		narrow := x.Vectors(perLine(x))
		for i, v := range narrow {
			wide := x.Read(gen.Mem(point, i*x.VectorBytes()))
			lost := x.Vector()
			x.VPMULHRSW(inverse, wide, v)
			x.VPMULLW(step, v, lost)
			x.VPSUBW(lost, wide, lost)
			for j, term := range []reg.VecVirtual{wide, v, lost} {
				addWords(x, term, term, sums[j])
			}
		}
		if x.AVX512 {
			x.VPMOVWB(narrow[0], gen.Mem(dst, 0))
		} else {
			x.VPACKSSWB(narrow[1], narrow[0], narrow[0])
			x.VPERMQ(operand.U8(0b11_01_10_00), narrow[0], narrow[0])
			x.Move(narrow[0], gen.Mem(dst, 0))
		}
		advance(x, point, lineBytes)
		advance(x, dst, lineBytes/2)
	})
	squares := x.Arg("s")
	for i, sum := range sums {
		storeSum(x, sum, gen.Mem(squares, 4*i))
	}
	x.Return()
}

func narrowNEON(n *gen.NEON) {
	const (
		dst, point, count, scalar   = "R0", "R1", "R2", "R3"
		step, inverse, wide, narrow = 6, 7, 8, 10 // after two registers for each of three sums
	)
	square := func(sum, v int) {
		smlalH.emit(n, 2*sum, v, v)
		smlal2H.emit(n, 2*sum+1, v, v)
	}
	n.Kernel("narrow", narrowSignature, narrowDoc)
	n.Arg("dst", dst)
	n.Base("point", point)
	n.Len("point", count)
	n.Op("LSR", "$4", count)
	for i, name := range []string{"step", "inverse"} {
		n.Arg(name, scalar)
		n.Op("VDUP", scalar, gen.V(step+i, "H8"))
	}
	clearVectors(n, 6)
	n.Repeat("again", count, func() {
		read(n, point, wide, 2)
		for i := range 2 {
			sqrdmulh.emit(n, narrow+i, wide+i, inverse)
			square(0, wide+i)
			square(1, narrow+i)
			mlsH.emit(n, wide+i, narrow+i, step)
			square(2, wide+i)
		}
		lanewise(n, "VUZP1", "B16", narrow, narrow, narrow+1)
		write(n, dst, narrow, 1)
	})
	n.Arg("s", dst)
	joinPairs(n, 3)
	for sum := range 3 {
		writeSum(n, dst, sum)
	}
	n.Op("RET")
}

func projectX86(x *gen.X86) {
	const pairs, pairBytes = 4, 4 * stageAxes // in a pass
	x.Kernel("project", projectSignature, projectDoc)
	point := x.Base("point")
	panel := x.Arg("panel")
	width := pairBytes / x.VectorBytes()
	// A fused product has a long latency, which more sums hide.
	sums := zeros(x, 8)
	x.Repeat("again", passes(x, "point", 3), func() {
		for pair := range pairs {
			coordinates := spread(x, gen.Mem(point, 4*pair))
			for i := pair * width; i < (pair+1)*width; i++ {
				addWords(x, gen.Mem(panel, i*x.VectorBytes()), coordinates, sums[i%len(sums)])
			}
		}
		advance(x, point, 4*pairs)
		advance(x, panel, pairs*pairBytes)
	})
	for i := width; i < len(sums); i++ {
		x.VPADDD(sums[i], sums[i%width], sums[i%width])
	}
	storeAll(x, sums[:width], x.Arg("dst"))
	x.Return()
}

func projectNEON(n *gen.NEON) {
	const (
		dst, point, panel, count = "R0", "R1", "R2", "R3"
		width, axes, pair        = 8, 16, 24 // the sums are V0 to V15
	)
	n.Kernel("project", projectSignature, projectDoc)
	n.Arg("dst", dst)
	n.Base("point", point)
	n.Arg("panel", panel)
	n.Len("point", count)
	n.Op("LSR", "$1", count)
	clearVectors(n, 2*width)
	n.Repeat("again", count, func() {
		readSpread(n, point, pair, 1)
		read(n, panel, axes, 4)
		read(n, panel, axes+4, 4)
		for i := range width {
			smlalH.emit(n, 2*i, axes+i, pair)
			smlal2H.emit(n, 2*i+1, axes+i, pair)
		}
	})
	joinPairs(n, width)
	write(n, dst, 0, width)
	n.Op("RET")
}
