package heads

import "github.com/coverlsh/coverlsh/asm/internal/gen"

// The products behind a similarity, whose Go twin is productsGo:
//
//	for each coordinate i, in float64:
//	    sums[0][i mod 16] += a[i] · b[i]
//	    sums[1][i mod 16] += b[i] · b[i]
const (
	productsSignature = "func(sums *float64, a []float32, b *float32)"
	productsDoc       = "is productsGo for empty sums and a positive multiple of 16 coordinates."
)

func productsX86(x *gen.X86) {
	x.Kernel("products", productsSignature, productsDoc)
	a := x.Base("a")
	b := x.Arg("b")
	parts := 2 * perLine(x)
	sums := zeros(x, 2*parts)
	x.Repeat("again", passes(x, "a", 4), func() {
		for part := range parts {
			fromA := x.Vector()
			fromB := x.Vector()
			x.VCVTPS2PD(gen.Mem(a, part*lineBytes/parts), fromA)
			x.VCVTPS2PD(gen.Mem(b, part*lineBytes/parts), fromB)
			x.VFMADD231PD(fromA, fromB, sums[part])
			x.VFMADD231PD(fromB, fromB, sums[parts+part])
		}
		advance(x, a, lineBytes)
		advance(x, b, lineBytes)
	})
	storeAll(x, sums, x.Arg("sums"))
	x.Return()
}

func productsNEON(n *gen.NEON) {
	const (
		dst, a, b, count = "R0", "R1", "R2", "R3"
		parts            = 8 // the sums are V0 to V15
		fromA, fromB     = 16, 20
		wideA, wideB     = 24, 25
	)
	n.Kernel("products", productsSignature, productsDoc)
	n.Arg("sums", dst)
	n.Base("a", a)
	n.Arg("b", b)
	n.Len("a", count)
	n.Op("LSR", "$4", count)
	clearVectors(n, 2*parts)
	n.Repeat("again", count, func() {
		read(n, a, fromA, 4)
		read(n, b, fromB, 4)
		for part := range parts {
			widen := fcvtl
			if part%2 == 1 {
				widen = fcvtl2
			}
			widen.emit(n, wideA, fromA+part/2)
			widen.emit(n, wideB, fromB+part/2)
			lanewise(n, "VFMLA", "D2", part, wideA, wideB)
			lanewise(n, "VFMLA", "D2", parts+part, wideB, wideB)
		}
	})
	write(n, dst, 0, 2*parts)
	n.Op("RET")
}
