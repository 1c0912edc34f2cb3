package gen

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/mmcloughlin/avo/gotypes"
)

// NEON writes arm64 assembly, which Avo cannot. The caller allocates registers:
// R0 to R15, R19 to R25 and every V register are free.
type NEON struct {
	text         bytes.Buffer
	frame        *gotypes.Signature
	declarations []declaration
	labels       int
}

// Kernel starts a function called name plus "NEON". The doc continues a
// sentence that starts with that name.
func (n *NEON) Kernel(name, signature, doc string) { n.KernelWithLocals(name, signature, doc, 0) }

// KernelWithLocals is Kernel with some bytes of stack, from 8(RSP) up.
func (n *NEON) KernelWithLocals(name, signature, doc string, bytes int) {
	name += "NEON"
	n.declarations = append(n.declarations, declaration{"arm64", name, signature, doc})
	n.frame, n.labels = frameLayout(signature), 0
	fmt.Fprintf(&n.text, "\n// func %s%s\nTEXT ·%s(SB), NOSPLIT, $%d-%d\n",
		name, strings.TrimPrefix(signature, "func"), name, bytes, n.frame.Bytes())
}

// Op writes one instruction, such as Op("VCNT", "V0.B16", "V1.B16").
func (n *NEON) Op(opcode string, operands ...string) {
	line := fmt.Sprintf("\t%-7s %s", opcode, strings.Join(operands, ", "))
	fmt.Fprintln(&n.text, strings.TrimRight(line, " "))
}

// Encode writes an instruction that the assembler does not know. Its registers are the destination
// and then one or two sources, and its syntax has a %d for each.
func (n *NEON) Encode(opcode uint32, syntax string, registers ...int) {
	shifts := []int{0, 5, 16}
	for i, register := range registers {
		opcode |= uint32(register) << shifts[i]
		syntax = strings.Replace(syntax, "%d", strconv.Itoa(register), 1)
	}
	n.Op("WORD", fmt.Sprintf("$0x%08x // %s", opcode, syntax))
}

// Comment writes a comment line.
func (n *NEON) Comment(text string) { fmt.Fprintf(&n.text, "\n\t// %s\n", text) }

// NewLabel returns a label that is unique in the function. Place puts it.
func (n *NEON) NewLabel(hint string) string {
	n.labels++
	return fmt.Sprintf("%s%d", hint, n.labels)
}

// Place puts a label at the next instruction.
func (n *NEON) Place(label string) { fmt.Fprintf(&n.text, "\n%s:\n", label) }

// Arg loads a 64-bit integer or pointer argument into register r.
func (n *NEON) Arg(name, r string) { n.Op("MOVD", address(n.frame.Params().Lookup(name)), r) }

// Base loads the address of a slice argument into register r.
func (n *NEON) Base(name, r string) { n.Op("MOVD", address(n.frame.Params().Lookup(name).Base()), r) }

// Len loads the length of a slice argument into register r.
func (n *NEON) Len(name, r string) { n.Op("MOVD", address(n.frame.Params().Lookup(name).Len()), r) }

// Result stores register r as the function's i-th result, of 64 bits.
func (n *NEON) Result(i int, r string) { n.Op("MOVD", r, address(n.frame.Results().At(i))) }

func address(c gotypes.Component) string {
	basic, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr.Asm()
}

// Imm formats an immediate operand.
func Imm(v int) string { return fmt.Sprintf("$%d", v) }

// At formats the memory operand at an offset from register r.
func At(offset int, r string) string { return fmt.Sprintf("%d(%s)", offset, r) }

// V formats vector register i with an arrangement such as "B16" or "D[0]".
func V(i int, arrangement string) string { return fmt.Sprintf("V%d.%s", i, arrangement) }

// List formats count consecutive vector registers, for loads and stores.
func List(first, count int, arrangement string) string {
	names := make([]string, count)
	for i := range names {
		names[i] = V(first+i, arrangement)
	}
	return "[" + strings.Join(names, ", ") + "]"
}

func assembleNEON(generate func(*NEON)) ([]byte, []declaration) {
	n := &NEON{}
	n.text.WriteString(generatedBy + "//go:build " + withAssembly + "\n\n#include \"textflag.h\"\n")
	generate(n)
	return n.text.Bytes(), n.declarations
}
