// Package simd has the kernels of package heads, and the layouts that they read. Every back end gives
// the same bits: integer sums are exact, and float sums have a fixed order and round each step alike.
package simd

import "github.com/coverlsh/coverlsh/internal/backend"

// productLanes is how many sums a product is split into.
const productLanes = 16

// Products returns a·b and b·b for vectors of one length. The product of two float32 values is
// exact in a float64, so it does not matter whether a back end fuses it with the sum.
func Products(a, b []float32) (ab, bb float64) {
	var sums [2][productLanes]float64
	whole := len(b) - len(b)%productLanes
	switch {
	case whole == 0:
	case backend.IsAVX512():
		productsAVX512(&sums[0][0], a[:whole], &b[0])
	case backend.IsAVX2():
		productsAVX2(&sums[0][0], a[:whole], &b[0])
	case backend.IsNEON():
		productsNEON(&sums[0][0], a[:whole], &b[0])
	default:
		productsGo(&sums, a[:whole], b)
	}
	productsGo(&sums, a[whole:len(b)], b[whole:])
	return fold(&sums[0]), fold(&sums[1])
}

func productsGo(sums *[2][productLanes]float64, a, b []float32) {
	b = b[:len(a)]
	for i, x := range a {
		y := float64(b[i])
		sums[0][i%productLanes] += float64(x) * y
		sums[1][i%productLanes] += y * y
	}
}

// fold adds the upper half of the lanes to the lower, until one is left.
func fold(lanes *[productLanes]float64) float64 {
	quarter := func(i int) float64 { return (lanes[i] + lanes[i+8]) + (lanes[i+4] + lanes[i+12]) }
	return (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}
