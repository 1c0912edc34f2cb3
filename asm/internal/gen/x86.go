package gen

import (
	"bytes"
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

// X86 is an Avo context for one of the two x86 back ends.
type X86 struct {
	*build.Context
	AVX512 bool // false for AVX2

	declarations []declaration
	labels       int
	constants    map[string]operand.Mem
}

// Kernel starts a function called name plus "AVX512" or "AVX2". The doc
// continues a sentence that starts with that name.
func (x *X86) Kernel(name, signature, doc string) {
	if x.AVX512 {
		name += "AVX512"
	} else {
		name += "AVX2"
	}
	x.declarations = append(x.declarations, declaration{"amd64", name, signature, doc})
	x.labels = 0
	x.Function(name)
	x.Attributes(attr.NOSPLIT)
	x.Signature(frameLayout(signature))
}

// Arg loads an integer or pointer argument into a new register.
func (x *X86) Arg(name string) reg.GPVirtual {
	r := x.GP64()
	x.Load(x.Param(name), r)
	return r
}

// Base loads the address of a slice argument into a new register.
func (x *X86) Base(name string) reg.GPVirtual {
	r := x.GP64()
	x.Load(x.Param(name).Base(), r)
	return r
}

// Len loads the length of a slice argument into a new register.
func (x *X86) Len(name string) reg.GPVirtual {
	r := x.GP64()
	x.Load(x.Param(name).Len(), r)
	return r
}

// Vector returns a new register of the back end's full width.
func (x *X86) Vector() reg.VecVirtual {
	if x.AVX512 {
		return x.ZMM()
	}
	return x.YMM()
}

// VectorBytes returns the size of a Vector.
func (x *X86) VectorBytes() int {
	if x.AVX512 {
		return 64
	}
	return 32
}

// NewLabel returns a label that is unique in the function. Place puts it.
func (x *X86) NewLabel(hint string) operand.LabelRef {
	x.labels++
	return operand.LabelRef(fmt.Sprintf("%s%d", hint, x.labels))
}

// Place puts a label at the next instruction.
func (x *X86) Place(l operand.LabelRef) { x.Label(string(l)) }

// Align pads to a multiple of n bytes. Never call it directly after Place: a
// label on the padding can hang the assembler.
func (x *X86) Align(n uint8) {
	x.Instruction(&ir.Instruction{Opcode: "PCALIGN", Operands: []operand.Op{operand.U8(n)}})
}

// Constant returns the address of read-only words, stored once a file.
func (x *X86) Constant(name string, words ...uint64) operand.Mem {
	if _, ok := x.constants[name]; !ok {
		x.constants[name] = x.StaticGlobal(name)
		x.DataAttributes(attr.RODATA | attr.NOPTR)
		for _, w := range words {
			x.AppendDatum(operand.U64(w))
		}
	}
	return x.constants[name]
}

// Return clears the upper halves of the vector registers, which would slow the
// caller's SSE code on Intel, and returns.
func (x *X86) Return() {
	x.VZEROUPPER()
	x.RET()
}

func assembleX86(generate func(*X86)) ([]byte, []declaration, error) {
	x := &X86{Context: build.NewContext(), constants: map[string]operand.Mem{}}
	for _, x.AVX512 = range []bool{true, false} {
		generate(x)
	}
	file, err := x.Result()
	if err != nil {
		return nil, nil, err
	}
	if err := pass.Compile.Execute(file); err != nil {
		return nil, nil, err
	}
	text, err := printer.NewGoAsm(printer.Config{}).Print(file)
	if err != nil {
		return nil, nil, err
	}
	_, body, _ := bytes.Cut(text, []byte("\n\n")) // drop Avo's own header
	padded, err := padLoops(generatedBy + "//go:build " + withAssembly + "\n\n" + string(body))
	if err != nil {
		return nil, nil, err
	}
	return []byte(padded), x.declarations, nil
}
