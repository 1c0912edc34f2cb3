package gen

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func list(t *testing.T, source string) []Instruction {
	t.Helper()
	functions, err := ListX86(source)
	if err != nil || len(functions) != 1 {
		t.Fatalf("got %d functions, %v", len(functions), err)
	}
	return functions[0].Instructions
}

func TestPaddingHasTheLengthAskedFor(t *testing.T) {
	for bytes := shortestNoOp; bytes < lineBytes+shortestNoOp; bytes++ {
		code := list(t, "TEXT ·f(SB), 4, $0\n"+strings.Join(padding{bytes: bytes}.text(), "\n")+"\nRET\n")
		if got := code[len(code)-1].Offset; got != bytes {
			t.Errorf("got %d bytes, want %d", got, bytes)
		}
	}
}

func TestLoopsArePaddedAtEveryOffset(t *testing.T) {
	isPadding := regexp.MustCompile(`^\t(NOP|PCALIGNMAX|//)`).MatchString
	for offset := range boundary {
		// CLC takes one byte.
		source := "TEXT ·f(SB), 4, $0\n" + strings.Repeat("\tCLC\n", offset) +
			"outer:\n\tMOVQ BX, AX\ninner:\n\tTESTQ DX, DX\n\tJZ out\n\tDECQ AX\n\tJNZ inner\n\tSUBQ $1000, CX\n\tJGE outer\nout:\n\tRET\n"
		padded, err := padLoops(source)
		if err != nil {
			t.Fatal(err)
		}
		if strings.Join(slices.DeleteFunc(strings.Split(padded, "\n"), isPadding), "\n") != source {
			t.Errorf("more than padding changed:\n%s", padded)
		}
		if !strings.Contains(padded, "inner:\n\tTESTQ DX, DX\n\tJZ out\n\tDECQ AX\n\tJNZ inner\n") {
			t.Errorf("the inner loop runs no-ops:\n%s", padded)
		}
		code := list(t, padded)
		for i, in := range code {
			if in.Target >= 0 && code[i-1].Offset/32 != in.End()/32 {
				t.Errorf("the branch in line %d lies at %d to %d:\n%s", in.Line, code[i-1].Offset, in.End(), padded)
			}
		}
	}
}

func TestShortLoopStaysInOneCacheLine(t *testing.T) {
	for offset := 0; offset < lineBytes; offset += 5 {
		padded, err := padLoops("TEXT ·f(SB), 4, $0\n" + strings.Repeat("\tCLC\n", offset) +
			"top:\n" + strings.Repeat("\tSTC\n", 45) + "\tDECQ AX\n\tJNZ top\n\tRET\n")
		if err != nil {
			t.Fatal(err)
		}
		code := list(t, padded)
		branch := code[len(code)-2]
		if branch.End()-branch.Target != 50 || branch.Target/64 != (branch.End()-1)/64 {
			t.Errorf("after %d bytes, the loop lies at %d to %d", offset, branch.Target, branch.End())
		}
	}
}
