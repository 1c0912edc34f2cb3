//go:build gc && !purego

package backend

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// Skylake's microcode decodes a loop anew in every pass if its branch, with the compare
// that fuses with it, crosses a 32-byte boundary or ends on one. Functions start on one.

// listAMD64 returns the assembler's listing of a file.
func listAMD64(t *testing.T, path string) string {
	t.Helper()
	include := filepath.Join(strings.TrimSpace(runGo(t, "amd64", "env", "GOROOT")), "pkg", "include")
	return runGo(t, "amd64", "tool", "asm", "-S", "-p", "p", "-I", include, "-o", filepath.Join(t.TempDir(), "o"), path)
}

var fusible = regexp.MustCompile(`^(ADD|AND|CMP|DEC|INC|SUB|TEST).$`).MatchString

// loopsOnBoundaries returns the places of the slow backward branches, and the number of all.
func loopsOnBoundaries(listing string) (slow []string, all int) {
	type listed struct {
		place, opcode  string
		offset, target int
	}
	var code []listed
	for line := range strings.Lines(listing) {
		columns := strings.Split(strings.TrimSpace(line), "\t")
		address, place, isInstruction := strings.Cut(columns[0], " (")
		if !isInstruction || len(columns) < 2 {
			continue
		}
		in := listed{place: strings.TrimSuffix(place, ")"), opcode: columns[1], target: -1}
		if _, err := fmt.Sscanf(address, "0x%x", &in.offset); err != nil {
			continue
		}
		if target, err := strconv.Atoi(columns[len(columns)-1]); err == nil && in.opcode[0] == 'J' {
			in.target = target
		}
		code = append(code, in)
	}
	for i, in := range code {
		if in.target < 0 || in.target > in.offset {
			continue
		}
		all++
		start := in.offset
		if in.opcode != "JMP" && fusible(code[i-1].opcode) {
			start = code[i-1].offset
		}
		if start/32 != (in.offset+jumpLength(in.opcode, in.offset-in.target))/32 {
			slow = append(slow, in.place)
		}
	}
	return slow, all
}

// jumpLength returns the bytes of a branch that goes back by a distance from its own start.
func jumpLength(opcode string, distance int) int {
	switch {
	case distance+2 <= 128:
		return 2
	case opcode == "JMP":
		return 5
	}
	return 6
}

func TestNoLoopBranchLiesOnABoundary(t *testing.T) {
	checked := 0
	for _, path := range assemblyFiles(t) {
		if !strings.HasSuffix(path, "_amd64.s") {
			continue
		}
		slow, all := loopsOnBoundaries(listAMD64(t, path))
		checked += all
		for _, place := range slow {
			t.Errorf("%s: the branch crosses a 32-byte boundary, or ends on one", place)
		}
	}
	if checked == 0 {
		t.Error("found no backward branch")
	}
}

func TestBranchesOnBoundariesAreFound(t *testing.T) {
	// CLC takes one byte, DECQ three, and a JNZ two, or six if it goes far.
	for _, c := range []struct {
		before int
		branch string
		slow   int
	}{
		{26, "DECQ AX; JNZ top", 0},
		{27, "DECQ AX; JNZ top", 1},
		{31, "DECQ AX; JNZ top", 1},
		{32, "DECQ AX; JNZ top", 0},
		{29, "NEGQ AX; JNZ top", 0},
		{31, "JMP top", 1},
		{150, "DECQ AX; JNZ top", 0},
		{151, "DECQ AX; JNZ top", 1},
	} {
		path := filepath.Join(t.TempDir(), "f.s")
		source := "TEXT ·f(SB), 4, $0\ntop:\n" + strings.Repeat("CLC\n", c.before) + c.branch + "\nRET\n"
		if err := os.WriteFile(path, []byte(source), 0o666); err != nil {
			t.Fatal(err)
		}
		if slow, all := loopsOnBoundaries(listAMD64(t, path)); len(slow) != c.slow || all != 1 {
			t.Errorf("%s after %d bytes: %d of %d branches are slow, want %d of 1", c.branch, c.before, len(slow), all, c.slow)
		}
	}
}
