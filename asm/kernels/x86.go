package kernels

import (
	"fmt"
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// x86 adds the idioms that the families share. Each picks the instruction for
// the back end, and returns its result in a new register.
type x86 struct{ *gen.X86 }

type (
	vector  = reg.VecVirtual
	integer = reg.GPVirtual
)

func imm(v int) operand.Op {
	if v == int(int8(v)) {
		return operand.I8(v)
	}
	return operand.I32(v)
}

func (x x86) vectorWords() int { return x.VectorBytes() / 8 }

// switchX86 branches on an argument to the code that body writes for its value,
// which must return. The last case is the default.
func switchX86[T ~int](x x86, argument string, cases []T, body func(T)) {
	value, last := x.Arg(argument), len(cases)-1
	for _, c := range cases[:last] {
		other := x.NewLabel("other")
		x.CMPQ(value, imm(int(c)))
		x.JNE(other)
		x.Comment(fmt.Sprintf("%s: %v", argument, c))
		body(c)
		x.Place(other)
	}
	x.Comment("Any other " + argument)
	body(cases[last])
}

// loop places the aligned head of a loop. It must not directly follow a label.
func (x x86) loop(hint string) operand.LabelRef {
	head := x.NewLabel(hint)
	x.Align(32)
	x.Place(head)
	return head
}

// whileAtLeast runs body while n is at least step, and takes step from n and
// moves the pointers by step words each time.
func (x x86) whileAtLeast(n integer, step int, pointers []integer, body func()) {
	done := x.NewLabel("done")
	x.CMPQ(n, imm(step))
	x.JLT(done)
	head := x.loop("loop")
	body()
	for _, p := range pointers {
		x.ADDQ(imm(8*step), p)
	}
	x.SUBQ(imm(step), n)
	x.CMPQ(n, imm(step))
	x.JGE(head)
	x.Place(done)
}

// How far a loop reads ahead, which matters most at the end of a page, where the
// hardware's own prefetching stops. A lone stream must cover the whole wait for memory,
// which on a Zen 5 server is some 8 KiB. Several streams each move more slowly.
const (
	prefetchBytes       = 8192
	pairPrefetchBytes   = 4096
	streamPrefetchBytes = 1536
)

func (x x86) prefetch(pointers []integer, offset int) {
	for _, p := range pointers {
		x.PREFETCHT0(gen.Mem(p, offset))
	}
}

func (x x86) copyOf(r integer) integer {
	c := x.GP64()
	x.MOVQ(r, c)
	return c
}

// apply writes an instruction whose last operand is a new vector.
func (x x86) apply(instruction func(...operand.Op), sources ...operand.Op) vector {
	v := x.Vector()
	instruction(append(sources, v)...)
	return v
}

// repeated returns the address of a vector with the word in every lane.
func (x x86) repeated(name string, word uint64) operand.Mem {
	return x.Constant(name, slices.Repeat([]uint64{word}, 8)...)
}

// byteTable loads a constant vector with entry(i) in byte i.
func (x x86) byteTable(name string, entry func(i int) int) vector {
	words := make([]uint64, x.vectorWords())
	for i := range x.VectorBytes() {
		words[i/8] |= uint64(entry(i)) << (i % 8 * 8)
	}
	return x.Read(x.Constant(name, words...))
}

// notLess is a predicate of AVX-512's integer comparisons.
const notLess = operand.U8(5)

// bitwise returns a op b, for an operation on two inputs.
func (x x86) bitwise(op operation, a operand.Op, b vector) vector {
	v := x.Vector()
	x.bitwiseInto(op, a, b, v)
	return v
}

// bitwiseInto sets v to a op b.
func (x x86) bitwiseInto(op operation, a operand.Op, b, v vector) {
	if x.AVX512 {
		[]func(...operand.Op){opXor: x.VPXORQ, opAnd: x.VPANDQ, opOr: x.VPORQ, opAndNot: x.VPANDNQ}[op](a, b, v)
		return
	}
	[]func(a, b, v operand.Op){opXor: x.VPXOR, opAnd: x.VPAND, opOr: x.VPOR, opAndNot: x.VPANDN}[op](a, b, v)
}

// combined returns op of the vectors at an offset from its inputs.
func (x x86) combined(op operation, inputs []integer, offset int, load func(operand.Mem) vector) vector {
	input := func(i int) vector { return load(gen.Mem(inputs[i], offset)) }
	switch op {
	case opFirst:
		return input(0)
	case opMaskedXor:
		return x.bitwise(opAnd, x.bitwise(opXor, input(0), input(1)), input(2))
	}
	return x.bitwise(op, input(0), input(1))
}

// combinedWhole is combined for whole vectors, which one instruction can both
// load and combine.
func (x x86) combinedWhole(op operation, inputs []integer, offset int) vector {
	switch op {
	case opFirst:
		return x.Read(gen.Mem(inputs[0], offset))
	case opMaskedXor:
		return x.bitwise(opAnd, gen.Mem(inputs[2], offset), x.combinedWhole(opXor, inputs, offset))
	}
	return x.bitwise(op, gen.Mem(inputs[0], offset), x.Read(gen.Mem(inputs[1], offset)))
}

// combinedWord is combined for one word.
func (x x86) combinedWord(op operation, inputs []integer, offset int) integer {
	w, a := x.GP64(), gen.Mem(inputs[0], offset)
	x.MOVQ(gen.Mem(inputs[min(1, op.inputs()-1)], offset), w)
	switch op {
	case opXor:
		x.XORQ(a, w)
	case opAnd:
		x.ANDQ(a, w)
	case opOr:
		x.ORQ(a, w)
	case opAndNot:
		x.ANDNQ(a, w, w)
	case opMaskedXor:
		x.XORQ(a, w)
		x.ANDQ(gen.Mem(inputs[2], offset), w)
	}
	return w
}

// inputs loads the arguments that op reads.
func (x x86) inputs(op operation) []integer {
	var pointers []integer
	for _, name := range []string{"a", "b", "mask"}[:op.inputs()] {
		pointers = append(pointers, x.Arg(name))
	}
	return pointers
}

// firstBytes returns an AVX-512 mask of n bytes, up to 64.
func (x x86) firstBytes(n integer) reg.OpmaskVirtual {
	ones, k := x.GP64(), x.K()
	x.MOVQ(operand.I32(-1), ones)
	x.BZHIQ(n, ones, ones)
	x.KMOVQ(ones, k)
	return k
}

// readBytes loads only the bytes in k, on AVX-512. The others are zero, and cannot fault.
func (x x86) readBytes(from operand.Mem, k reg.OpmaskVirtual) vector {
	v := x.Vector()
	x.VMOVDQU8_Z(from, k, v)
	return v
}

// These are the truth tables of the three inputs of logic. An expression in them is
// the table of that expression.
const (
	inputA = 0xf0
	inputB = 0xcc
	inputC = 0xaa
)

// logic replaces a with any bitwise function of a, b and c, on AVX-512.
func (x x86) logic(table uint8, a, b vector, c operand.Op) {
	x.VPTERNLOGQ(operand.U8(table), c, b, a)
}

// addCounts returns sum plus the count of each word of v, on AVX-512. A nil sum is zero.
func (x x86) addCounts(sum vector, v operand.Op) vector {
	return accumulate(x.VPADDQ, sum, x.apply(x.VPOPCNTQ, v))
}

// accumulate returns sum + v, where a nil sum is zero.
func accumulate(add func(...operand.Op), sum, v vector) vector {
	if sum == nil {
		return v
	}
	add(v, sum, sum)
	return sum
}

// addLanes returns the sum of the words of v.
func (x x86) addLanes(v vector) integer {
	half, sum := x.Vector(), x.GP64()
	if x.AVX512 {
		x.VEXTRACTI64X4(operand.U8(1), v, half.AsY())
		x.VPADDQ(half.AsY(), v.AsY(), v.AsY())
	}
	x.extractUpperLane(v, half)
	x.VPADDQ(half.AsX(), v.AsX(), v.AsX())
	x.VPSHUFD(operand.U8(0xee), v.AsX(), half.AsX())
	x.VPADDQ(half.AsX(), v.AsX(), v.AsX())
	x.VMOVQ(v.AsX(), sum)
	return sum
}

// extractUpperLane copies the second 128-bit lane of v to the first of lane. AVX2's
// instruction cannot reach the registers that AVX-512 adds.
func (x x86) extractUpperLane(v, lane vector) {
	if x.AVX512 {
		x.VEXTRACTI32X4(operand.U8(1), v.AsY(), lane.AsX())
	} else {
		x.VEXTRACTI128(operand.U8(1), v.AsY(), lane.AsX())
	}
}

// alignInputs gives the words before p's next cache line to head, and steps
// over them, on AVX-512. A vector that straddles two lines costs two accesses.
func (x x86) alignInputs(p integer, pointers []integer, n integer, head func(reg.OpmaskVirtual)) {
	aligned, words := x.NewLabel("aligned"), x.copyOf(p)
	x.NEGQ(words)
	x.ANDQ(imm(56), words)
	x.JZ(aligned)
	x.SHRQ(operand.U8(3), words)
	head(x.FirstLanes(words))
	for _, pointer := range pointers {
		x.LEAQ(gen.Mem(pointer, 0).Idx(words, 8), pointer)
	}
	x.SUBQ(words, n)
	x.Place(aligned)
}
