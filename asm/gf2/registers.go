package gf2

import (
	"encoding/binary"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/coverlsh/coverlsh/asm/internal/gen"
)

// broadcast returns a new register with a constant in every word.
func broadcast(x *gen.X86, name string, word uint64) reg.VecVirtual {
	v := x.Vector()
	x.VPBROADCASTQ(x.Constant(name, word), v)
	return v
}

// byteIndex returns a new 64-byte register whose byte i is index(i).
func byteIndex(x *gen.X86, name string, index func(i int) int) reg.VecVirtual {
	words := make([]uint64, 8)
	for w := range words {
		var b [8]byte
		for i := range b {
			b[i] = byte(index(8*w + i))
		}
		words[w] = binary.LittleEndian.Uint64(b[:])
	}
	return x.Read(x.Constant(name, words...))
}

// counter returns a new register that holds n.
func counter(x *gen.X86, n int) reg.Register {
	r := x.GP64()
	x.MOVQ(operand.U32(n), r)
	return r
}

// bytesOf names NEON register i as 16 bytes.
func bytesOf(i int) string { return gen.V(i, "B16") }
