package kernels

import "slices"

// An adder counts vertically, as in the Harley-Seal method: bit i of planes[l]
// is digit l of the number of ones seen at position i. Only one vector in
// 2^len(planes) overflows and has to be counted across.
//
// Bits travel in twos, as x and x^y. In that form two full adders take eight
// operations and not ten, and give their carries in the same form.
type adder struct {
	x      x86
	planes []vector
	// The lowest plane changes most often, and each change waits for the last.
	// This second one takes turns with it, which halves that chain. It may be nil.
	spare vector
}

// twoBits stands for 1 where differ is set, and for twice first elsewhere.
type twoBits struct{ first, differ vector }

// newAdder returns an adder with some levels, which trade the cost of counting what
// overflows against registers.
func (x x86) newAdder(levels int, spare vector) *adder {
	a := &adder{x: x, spare: spare}
	for range levels {
		a.planes = append(a.planes, x.Zero())
	}
	return a
}

// addBlock adds 2^len(planes) vectors from next, and returns the overflow.
func (a *adder) addBlock(next func() vector) vector {
	x, highest := a.x, len(a.planes)-1
	top := a.planes[highest]
	return x.bitwise(opXor, a.addTwo(top, a.carries(highest, next)), top)
}

// addVectors is addBlock for vectors that are at hand.
func (a *adder) addVectors(vectors []vector) vector {
	return a.addBlock(func() vector {
		v := vectors[0]
		vectors = vectors[1:]
		return v
	})
}

// finish turns the counts of the overflows, in the words of total, into those of
// all that was added. count returns the count of each word of a vector.
func (a *adder) finish(total vector, count func(vector) vector) {
	for _, plane := range slices.Backward(a.planes) {
		a.x.VPADDQ(total, total, total)
		a.x.VPADDQ(count(plane), total, total)
	}
	if a.spare != nil {
		a.x.VPADDQ(count(a.spare), total, total)
	}
}

// addTwo adds to a plane, and returns the carry XOR the new plane.
func (a *adder) addTwo(plane vector, in twoBits) vector {
	x := a.x
	carry := x.bitwise(opOr, x.bitwise(opXor, in.first, plane), in.differ)
	x.VPXOR(in.differ, plane, plane)
	return carry
}

// carries returns two bits of weight 2^level, from 2^(level+1) vectors.
func (a *adder) carries(level int, next func() vector) twoBits {
	x := a.x
	if level == 0 {
		first := next()
		return twoBits{first, x.bitwise(opXor, next(), first)}
	}
	plane := a.planes[level-1]
	if level == 1 && a.spare != nil {
		a.planes[0], a.spare = a.spare, plane
	}
	left := a.addTwo(plane, a.carries(level-1, next))
	in := a.carries(level-1, next)
	// Both left and right are a carry XOR the plane as it is here.
	right := x.bitwise(opAndNot, x.bitwise(opXor, in.first, plane), in.differ)
	out := twoBits{x.bitwise(opXor, left, plane), x.bitwise(opXor, left, right)}
	x.VPXOR(in.differ, plane, plane)
	return out
}
