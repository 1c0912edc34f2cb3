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
// The linker starts each function on a boundary, so offsets in the function are enough.

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const (
	boundary = 32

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

var fusesWithBranch = regexp.MustCompile(`^(CMP|TEST|ADD|SUB|AND|INC|DEC)[BWLQ]$`).MatchString

// A branch is a jump together with the compare that fuses with it.
type branch struct {
	line       int // of its first instruction
	start, end int
}

func branchAt(code []Instruction, i int) branch {
	first := code[i]
	if first.Opcode != "JMP" && fusesWithBranch(code[i-1].Opcode) {
		first = code[i-1]
	}
	return branch{first.Line, first.Offset, code[i].End()}
}

// clearingShift returns the fewest bytes of no-ops that move all the branches off the boundaries.
func clearingShift(branches []branch) (shift int, ok bool) {
	for shift := range boundary + shortestNoOp {
		if 0 < shift && shift < shortestNoOp {
			continue
		}
		touches := func(b branch) bool { return (b.start+shift)/boundary != (b.end+shift)/boundary }
		if !slices.ContainsFunc(branches, touches) {
			return shift, true
		}
	}
	return 0, false
}

// A padding is some bytes of no-ops, to go before a line.
type padding struct{ line, bytes int }

// loopPadding returns what the loop that code[last] closes needs, which may be no bytes.
func loopPadding(code []Instruction, last int, lines []string) padding {
	var branches []branch
	innermost := true
	for i := last; i > 0 && code[i].Offset >= code[last].Target; i-- {
		if code[i].Target >= 0 {
			branches = append(branches, branchAt(code, i))
		}
		if i < last && (code[i].BranchesBack() || code[i].Opcode == "PCALIGN") {
			innermost = false
		}
	}
	closing := branches[0]
	shift, _ := clearingShift(branches[:1]) // one branch always fits
	if !innermost {
		return padding{closing.line, shift}
	}
	// The forward branches of a hot loop suffer as much, and one shift can often clear them all.
	if shiftForAll, ok := clearingShift(branches); ok {
		shift = shiftForAll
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
	text := []string{fmt.Sprintf("\t// %d bytes of padding keep a loop's branches off 32-byte boundaries.", p.bytes)}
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
