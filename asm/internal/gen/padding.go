package gen

// On Skylake and its successors up to Cascade Lake and Comet Lake, a branch that crosses a
// 32-byte boundary or ends on one keeps its 32 bytes out of the cache of decoded instructions.
// A compare that fuses with the branch counts as a part of it. Go's compiler pads its own
// branches for this, but its assembler pads none, so the generator does:
//
//	assemble the file
//	in each function, find the first loop that has such a branch
//	    if the loop has no other inside it, move it by no-ops before its head, which run once
//	    otherwise put the no-ops before its backward branch, where they cost little
//	repeat until there is no such loop
//
// The same no-ops keep a short loop within one cache line. On a Zen 3, Popcount of 1 KiB takes
// a third longer if its loop lies across two. A loop inside another is not moved for this, as
// it may run too few passes to repay the no-ops.
//
// Each function starts on a cache line, so offsets in the function are enough.

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const (
	boundary  = 32
	lineBytes = 64

	// maxPaddingPasses is far more than the loops of any function. A pass can undo an earlier
	// one only by making a short forward branch long.
	maxPaddingPasses = 1000
)

// noOps has an instruction of each length that does nothing. It does not read its operand.
var noOps = [...]string{
	3: "NOPL (AX)",
	4: "NOPL 8(AX)",
	5: "NOPL 8(AX)(AX*1)",
	6: "NOPW 8(AX)(AX*1)",
	7: "NOPL 128(AX)",
	8: "NOPL 128(AX)(AX*1)",
	9: "NOPW 128(AX)(AX*1)",
}

const (
	shortestNoOp = 3
	longestNoOp  = len(noOps) - 1
)

// alignFunction adds no bytes. It only makes the linker start the function on a cache line.
const alignFunction = "\tPCALIGNMAX $64, $0\n"

var functionHeader = regexp.MustCompile(`(?m)^TEXT .*\n`)

var fusesWithBranch = regexp.MustCompile(`^(CMP|TEST|ADD|SUB|AND|INC|DEC)[BWLQ]$`).MatchString

// A span is some bytes of a function that should lie within one aligned block.
type span struct {
	first, last int // offsets
	block       int // the size of the blocks
}

// branchStart returns the branch code[i], or else the compare before it that fuses with it.
func branchStart(code []Instruction, i int) Instruction {
	if code[i].Opcode != "JMP" && fusesWithBranch(code[i-1].Opcode) {
		return code[i-1]
	}
	return code[i]
}

// branchSpan includes the byte after the branch, since it must not end on a boundary either.
func branchSpan(code []Instruction, i int) span {
	return span{branchStart(code, i).Offset, code[i].End(), boundary}
}

// clearingShift returns the fewest bytes of no-ops that move each span into one block.
func clearingShift(spans ...span) (shift int, ok bool) {
	for shift := range lineBytes + shortestNoOp {
		if 0 < shift && shift < shortestNoOp {
			continue
		}
		crosses := func(s span) bool { return (s.first+shift)/s.block != (s.last+shift)/s.block }
		if !slices.ContainsFunc(spans, crosses) {
			return shift, true
		}
	}
	return 0, false
}

// A padding is some bytes of no-ops, to go before a line.
type padding struct{ line, bytes int }

// loopPadding returns what the loop that code[last] closes needs, which may be no bytes.
func loopPadding(code []Instruction, last int, lines []string) padding {
	head := code[last].Target
	spans := []span{branchSpan(code, last)}
	shift, _ := clearingShift(spans...) // one branch always fits

	// The forward branches of a hot loop suffer as much as the one that closes it.
	var wishes []span
	for i := last - 1; i > 0 && code[i].Offset >= head; i-- {
		if code[i].BranchesBack() || code[i].Opcode == "PCALIGN" {
			return padding{branchStart(code, last).Line, shift}
		}
		if code[i].Target >= 0 {
			wishes = append(wishes, branchSpan(code, i))
		}
	}
	encloses := func(in Instruction) bool { return in.BranchesBack() && in.Target <= head }
	if !slices.ContainsFunc(code[last+1:], encloses) {
		wishes = append(wishes, span{head, code[last].End() - 1, lineBytes})
	}

	// One shift must serve the whole loop, so it grants each wish that fits with those before it.
	for _, wish := range wishes {
		if better, ok := clearingShift(append(spans, wish)...); ok {
			spans = append(spans, wish)
			shift = better
		}
	}
	return padding{labelLine(lines, code[last].Line), shift}
}

// labelLine returns the line of the label that the backward branch in a line goes to.
func labelLine(lines []string, branchLine int) int {
	label := strings.Fields(lines[branchLine-1])[1] + ":"
	line := branchLine
	for lines[line-1] != label {
		line--
	}
	return line
}

// firstPadding returns the first padding that a function needs. It moves all that follows.
func firstPadding(code []Instruction, lines []string) (p padding, needed bool) {
	for i, in := range code {
		if !in.BranchesBack() {
			continue
		}
		if p := loopPadding(code, i, lines); p.bytes > 0 {
			return p, true
		}
	}
	return padding{}, false
}

// text returns the lines of the no-ops.
func (p padding) text() []string {
	text := []string{fmt.Sprintf("\t// %d bytes of padding move a loop off a slow boundary.", p.bytes)}
	for left := p.bytes; left > 0; {
		length := left
		if left > longestNoOp {
			length = min(longestNoOp, left-shortestNoOp)
		}
		text = append(text, "\t"+noOps[length])
		left -= length
	}
	return text
}

// padLoops returns amd64 assembly with no-ops that keep its backward branches off the boundaries.
func padLoops(source string) (string, error) {
	source = functionHeader.ReplaceAllStringFunc(source, func(header string) string { return header + alignFunction })
	for range maxPaddingPasses {
		functions, err := ListX86(source)
		if err != nil {
			return "", err
		}
		lines := strings.Split(source, "\n")
		padded := false
		// Going from the end leaves the lines of the other functions where they were.
		for _, function := range slices.Backward(functions) {
			if p, needed := firstPadding(function.Instructions, lines); needed {
				lines = slices.Insert(lines, p.line-1, p.text()...)
				padded = true
			}
		}
		if !padded {
			return source, nil
		}
		source = strings.Join(lines, "\n")
	}
	return "", errors.New("the padding of the loops does not settle")
}
